"""Find the columns of a long table that count claims, or give a claim's report date or event.

They get their roles after the money has its own, so they never change how money is read.
"""

from schemas.measures import REPORTED_COUNT
from schemas.source import EVENT, OPEN_COUNT, REPORT_DATE, Layout
from tasks.ingest.step2_understand.count_words import count_role, is_event, is_report_date
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.heading import Heading, Roles
from tasks.ingest.step2_understand.labels import plain


def count_columns(heading: Heading, layout: Layout, where: str, log: ReadingLog) -> Roles:
    """The roles of counts, a report date or an event, among the columns that have none yet."""
    free = {index: heading.names[index] for index in heading.unread}
    found: Roles = {}
    for index, name in free.items():
        if layout == "transactions" and "claim" in heading.roles:
            role = REPORT_DATE if is_report_date(name) else EVENT if is_event(name) else None
        else:
            role = count_role(name)
        # Among transactions, an open count may be a balance as well as a movement.
        if role and (role, layout) != (OPEN_COUNT, "transactions"):
            found.setdefault(role, []).append(index)
    return _one_each(found, heading, where, log)


def bare_columns(heading: Heading, where: str, log: ReadingLog) -> Roles:
    """Columns called just "Closed" or "Open", which may be counts beside a reported count."""
    if REPORTED_COUNT not in heading.roles and "reported" not in heading.roles:
        return {}
    found: Roles = {}
    for index in heading.unread:
        role = count_role(heading.names[index], bare=True)
        if role and role != REPORTED_COUNT:
            found.setdefault(role, []).append(index)
    return _one_each(found, heading, where, log)


def _one_each(found: Roles, heading: Heading, where: str, log: ReadingLog) -> Roles:
    """Counts are not worth a question, so rivals for a role are left unread, with a note."""
    chosen = {}
    for role, columns in found.items():
        if role in heading.roles or role in log.settings.columns:
            continue
        own = [index for index in columns if plain(heading.names[index]) == plain(role)] or columns
        if len(own) == 1:
            chosen[role] = own
            continue
        rivals = " and ".join(f"'{heading.names[index]}'" for index in own)
        log.notes.append(
            f"{where}: {rivals} could each be the {role.replace('_', ' ')}, so neither was read. "
            f"Say which with --column {role}=NAME."
        )
    return chosen
