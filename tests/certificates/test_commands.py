"""Certificates on the command line."""

import json

from tdmip.experiments.jobs import run_parcel
from tests.support.instances import CASES, ROOT

STOPS = [ROOT / "data" / "stops.csv", "--speed", 25, "--traffic", "7:30-9:00=0.5", "--breaks", "12:00-12:30"]


def test_a_table_of_stops_is_checked_with_its_reading_flags(cli, tmp_path):
    proof = tmp_path / "proof"
    assert "proves that the tour is optimal" in cli("solve", *STOPS, "--certificate", proof).out
    ran = cli("check-certificate", *STOPS, proof)
    assert (ran.status, ran.out.startswith("proved optimal")) == (0, True)
    ran = cli("check-certificate", *STOPS, proof, "--speed", 40, "--json")
    assert (ran.status, json.loads(ran.out)["valid"]) == (1, False)
    assert cli("check-certificate", *STOPS, tmp_path / "missing").status == 2


def test_no_tour_is_a_proof_too(cli, tmp_path):
    assert cli("solve", CASES / "no-tour-1.json", "--no-explain", "--certificate", tmp_path / "proof").status == 1
    ran = cli("check-certificate", CASES / "no-tour-1.json", tmp_path / "proof")
    assert (ran.status, "there is no tour" in ran.out) == (0, True)


def test_a_certificate_replaces_neither_the_input_nor_the_result(cli, tmp_path):
    (file := tmp_path / "day.json").write_text((CASES / "rush-hour-1.json").read_text())
    assert "would be lost" in cli("solve", file, "--certificate", file).err
    assert "two files" in cli("solve", file, "--certificate", tmp_path / "a.json", "-o", tmp_path / "a.json").err


def test_bench_counts_the_certified_runs(cli, tmp_path, monkeypatch):
    def in_this_process(jobs, _):
        for job in jobs:
            yield job, {"outcome": "done"} | run_parcel(job.parcel(), tmp_path, lambda _: None)

    monkeypatch.setattr("tdmip.experiments.campaign.run_locally", in_this_process)
    ran = cli(
        "bench", CASES / "reference.csv", "--match", "no-tour-1|rush-hour-1", "--certify", "-o", tmp_path / "t.csv"
    )
    header, row = (line.split(",") for line in (tmp_path / "t.csv").read_text().splitlines())
    assert (ran.status, row[header.index("certified")]) == (0, "2")
