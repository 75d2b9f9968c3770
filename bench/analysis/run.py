"""The analysis of a whole run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import goose
from arcflash import Basis
from bench.analysis.advice import advise
from bench.analysis.commissioning import test_results
from bench.analysis.energy import energies
from bench.analysis.picture import Picture, picture_of
from bench.analysis.shot import EVIDENCE, analyze_shot
from bench.analysis.statistics import summarise
from bench.config import Lab, load_lab
from bench.errors import InputError, Problem
from bench.progress import Progress, no_progress
from bench.results import Check, Energy, Results, SchemeVerdict, ShotResult, Verdict
from bench.runfolder import RunFolder, RunManifest


@dataclass(frozen=True)
class Analysis:
    """`pictures` has one entry for each of `results.shots`."""

    lab: Lab
    manifest: RunManifest
    results: Results
    pictures: list[Picture]


def analyze(run: Path, progress: Progress = no_progress) -> Analysis:
    """Analyse the evidence in a run folder. Writes nothing."""
    folder = RunFolder(run)
    manifest = folder.read_manifest()
    lab = load_lab(folder.config, locate=partial(_input, folder, manifest))
    scls = {
        name: goose.load_scl(_input(folder, manifest, device.scl))
        for name, device in lab.devices.items()
        if device.scl
    }
    shots, pictures = [], []
    for number in progress(range(1, manifest.shots + 1), "Analysing"):
        if made := folder.read_shot(number):
            _require_known_names(lab, folder, made.shot.scheme, made.shot.case)
            shot, timeline = analyze_shot(lab, folder, made, scls, simulated=manifest.simulated)
            shots.append(shot)
            pictures.append(picture_of(lab, timeline))
    energy = energies(lab, shots, finished=len(shots) == manifest.shots)
    checks = list(_run_checks(lab, manifest, shots, energy))
    results = Results(
        name=lab.name,
        simulated=manifest.simulated or any(shot.basis == Basis.SIMULATED for shot in shots),
        verdict=Verdict.worst([*(s.verdict for s in shots), *(c.verdict for c in checks)]),
        checks=checks,
        notices=[*manifest.notices, *_edits(folder, manifest)],
        schemes=[_scheme_verdict(name, shots) for name in lab.schemes],
        energy=energy,
        advice=advise(lab, shots, energy),
        commissioning=test_results(lab, shots),
        statistics=summarise(shots, list(lab.intervals)),
        shots=shots,
    )
    return Analysis(lab, manifest, results, pictures)


def _input(folder: RunFolder, manifest: RunManifest, name: str) -> Path:
    """The run's own copy of a file that the config names."""
    if name not in manifest.inputs:
        message = f"'{name}' was not part of this run; make a new run with it"
        raise InputError(folder.config, [Problem("", message)])
    return folder.root / manifest.inputs[name]


def _require_known_names(lab: Lab, folder: RunFolder, scheme: str, case: str | None) -> None:
    for name, known in ((scheme, lab.schemes), (case, lab.cases)):
        if name is not None and name not in known:
            message = f"the run has shots of '{name}', which is gone from this file; put it back"
            raise InputError(folder.config, [Problem("", message)])


def _edits(folder: RunFolder, manifest: RunManifest) -> list[str]:
    """Limits and enclosures may be corrected afterwards, but the reader must know of it."""
    return [
        f"{name} was edited after the run; limits and equipment are as it now says, while the "
        "shots were made with the earlier settings and currents."
        for name in folder.changed(manifest.sha256)
    ]


def _run_checks(
    lab: Lab, manifest: RunManifest, shots: Sequence[ShotResult], energy: Sequence[Energy]
) -> Iterator[Check]:
    if len(shots) < manifest.shots:
        message = (
            f"only {len(shots)} of {manifest.shots} shots were made; finish with `run --resume`"
        )
        yield Check(name=EVIDENCE, verdict=Verdict.ERROR, message=message)
    if lab.quenchers and manifest.confirmations and manifest.confirmations[-1].kind != "rearmed":
        quenchers = " and ".join(lab.quenchers)
        message = f"nobody has confirmed that {quenchers} is re-armed; do so with `run --resume`"
        yield Check(name="re-arming", verdict=Verdict.ERROR, message=message)
    for row in energy:
        failed = any(shot.verdict == Verdict.FAIL for shot in shots if shot.scheme == row.scheme)
        if row.status == "not cleared" and not failed:
            message = f"not cleared at bus {row.bus} under {row.scheme}: {row.flags[0]}"
            yield Check(name="energy", verdict=Verdict.FAIL, message=message)
        elif row.status == "no valid shot":
            message = f"no energy at bus {row.bus} under {row.scheme}: {row.flags[0]}"
            yield Check(name="energy", verdict=Verdict.INCONCLUSIVE, message=message)


def _scheme_verdict(scheme: str, shots: Sequence[ShotResult]) -> SchemeVerdict:
    counts = Counter(shot.verdict for shot in shots if shot.scheme == scheme)
    return SchemeVerdict(
        scheme=scheme, verdict=Verdict.worst(counts) if counts else None, shots=counts
    )
