"""A run's proof, packed as the certificate that its result carries."""

import io
import json
import math
import struct
import zipfile
from typing import Any, TypeVar

from milp_loop.base.records import Record
from milp_loop.search.proof import Proof
from milp_loop.search.result import PROOF_TOLERANCE
from milp_loop.search.state import BaseRun

# The engines round to the nearest and the checker rounds down, so a certificate claims this less.
MARGIN = PROOF_TOLERANCE / 5

R = TypeVar("R", bound=Record)


def with_certificate(result: R, run: BaseRun[Any]) -> R:
    """The result with its certificate, and with a remark if that proves less than the run did."""
    if run.certified == -math.inf:
        remark = (
            "There is no certificate, since this run has no bound of a kind that can be checked."
        )
        return result.model_copy(update={"remarks": (*run.remarks, remark)})

    reached = min(run.certified, run.incumbent, run.problem.ceiling)
    claim = math.floor((reached - MARGIN) * 1e7) / 1e7
    changes: dict[str, object] = {"certified_bound": claim}
    if run.bound == math.inf:
        whole = reached == run.problem.ceiling
    else:
        still_proven = run.incumbent - claim < PROOF_TOLERANCE
        whole = run.bound - reached < MARGIN and (still_proven or not run.proven)
        if whole:
            changes["lower_bound"] = claim
    if not whole:
        remark = (
            f"The certificate proves only a lower bound of {math.floor(claim * 1e4) / 1e4:.4f} s. "
            "The rest of this run's proof cannot be certified."
        )
        changes["remarks"] = (*run.remarks, remark)
    changes["certificate"] = packed(run.proof or Proof(), claim)
    return result.model_copy(update=changes | {"seconds": round(run.seconds, 3)})


def packed(proof: Proof, bound: float) -> bytes:
    """The content of `certificate.zip`."""
    content, tree = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("numbers", "w", force_zip64=True) as member:
            for step, numbers in proof.steps():
                tree.write(struct.pack("<4q", *step))
                member.write(numbers)
        points = [int(station) for station in proof.points]
        header = {"format": 2, "bound": bound, "points": points}
        header["ignores_outbound_limit"] = proof.ignores_outbound_limit
        files = {"steps": tree.getvalue(), "header.json": json.dumps(header).encode()}
        for name, data in files.items():
            with archive.open(name, "w", force_zip64=True) as member:
                member.write(data)
    return content.getvalue()
