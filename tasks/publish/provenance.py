"""Where a run's figures came from."""

from schemas.manifest import Manifest
from store import versions
from store.store import Store


def provenance(store: Store | None, manifest: Manifest) -> list[tuple[str, str]]:
    """The name and text of each fact about a run's inputs, parameters and code."""
    if store is None:
        return [
            ("Run", "None: this is a fit from Python, and no store has a record of it"),
            ("Written", f"{manifest.started:%Y-%m-%d %H:%M} UTC, by {manifest.author}"),
            ("Code", manifest.code),
        ]
    version = versions.find(store, manifest.parameter_version)
    because = f": {version['reason']}" if version["reason"] else ""
    introduced = f"by {version['author']} on {version['time'][:10]}{because}"
    facts = [
        ("Run", manifest.run),
        ("Started", f"{manifest.started:%Y-%m-%d %H:%M} UTC, by {manifest.author}"),
        ("Reason", manifest.reason),
        ("Rerun of", manifest.parent),
        ("Opening run", manifest.opening),
        ("Parameters", f"{version['version']}, {introduced}"),
        ("Parameter hash", manifest.parameters),
    ]
    opening = manifest.opening and store.run(manifest.opening).manifest.parameter_version
    for baseline in dict.fromkeys(filter(None, [version["parent"], opening])):
        before = versions.find(store, baseline)["sha256"]
        for change in versions.changes(store, before, manifest.parameters):
            words = "{key}: {before} → {after}".format_map(change)
            facts.append((f"Changed since {baseline}", words))
    for fit in manifest.carried:
        words = f"{len(fit.segments):,} carried segments, with code {fit.code[:12]}"
        facts.append((f"Fitted in {fit.run}", f"{words}, {_listed(fit.libraries)}"))
    facts += [(f"Input {file.name}", f"SHA-256 {file.sha256}") for file in manifest.inputs]
    facts += [
        ("Query", manifest.source.get("query")),
        ("Triangles", manifest.identity or manifest.triangles),
        ("Code", manifest.code),
        ("Libraries", _listed(manifest.libraries)),
        ("Seed", ", ".join(map(str, manifest.seeds))),
        ("Audit chain head", manifest.audit_head),
    ]
    return [(name, value) for name, value in facts if value]


def _listed(libraries: dict[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in libraries.items())
