"""Where a run's figures came from."""

from schemas.manifest import Manifest
from store import versions
from store.store import Store


def provenance(store: Store | None, manifest: Manifest) -> list[tuple[str, str]]:
    """Each fact, by its name."""
    if store is None:
        return [
            ("Run", "None: this is a fit from Python, and no store has a record of it"),
            ("Written", f"{manifest.started:%Y-%m-%d %H:%M} UTC, by {manifest.author}"),
            ("Code", manifest.code),
        ]
    version = versions.find(store, manifest.parameter_version)
    because = f": {version['reason']}" if version["reason"] else ""
    facts = [
        ("Run", manifest.run),
        ("Started", f"{manifest.started:%Y-%m-%d %H:%M} UTC, by {manifest.author}"),
        ("Reason", manifest.reason),
        ("Rerun of", manifest.parent),
        ("Movement from", manifest.opening),
        (
            "Parameters",
            f"{version['version']}, by {version['author']} on {version['time'][:10]}{because}",
        ),
        ("Parameter hash", manifest.parameters),
    ]
    baselines = [
        version["parent"],
        manifest.opening and store.run(manifest.opening).manifest.parameter_version,
    ]
    for baseline in dict.fromkeys(filter(None, baselines)):
        for change in versions.changes(
            store, versions.find(store, baseline)["sha256"], manifest.parameters
        ):
            facts.append(
                (f"Changed since {baseline}", "{key}: {before} → {after}".format_map(change))
            )
    for fitter in manifest.carried:
        used = ", ".join(f"{name} {number}" for name, number in fitter.libraries.items())
        facts.append(
            (
                f"Fitted in {fitter.run}",
                f"{len(fitter.segments):,} carried segments, with code {fitter.code[:12]}, {used}",
            )
        )
    facts += [(f"Input {file.name}", f"SHA-256 {file.sha256}") for file in manifest.inputs]
    facts += [
        ("Query", manifest.source.get("query")),
        ("Triangles", manifest.identity or manifest.triangles),
        ("Code", manifest.code),
        (
            "Libraries",
            ", ".join(f"{name} {number}" for name, number in manifest.libraries.items()),
        ),
        ("Seed", ", ".join(map(str, manifest.seeds))),
        ("Audit chain head", manifest.audit_head),
    ]
    return [(name, value) for name, value in facts if value]
