"""Compile the CUDA kernel for each architecture, and count its work on the host. Nothing here needs a GPU."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seatgpu
from measures.common import header, row
from seatgpu.dual.cuda.compiler import compile_kernel
from seatgpu.dual.cuda.engine import CudaEngine
from seatgpu.dual.cuda.layout import Shape
from seatgpu.inputs.instances.generators import Generated
from seatgpu.kernels.packed import Packed
from seatgpu.kernels.packing import pack
from seatgpu.model.stack import Stack
from seatgpu.presolve.reduce import simplify
from seatgpu.runtime.pace import Block

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import host_gpu


class Multiprocessor(NamedTuple):
    """From the technical specifications in the CUDA programming guide. All have 65,536 registers."""

    shared_kb: int
    reserved_kb: int  # of that, for each block
    threads: int
    blocks: int

    def holds(self, registers: int, threads: int, shared: int) -> int:
        warps = 65_536 // 4 // (-(-registers // 8) * 256) * 4  # each of four schedulers has its own registers
        by_shared = self.shared_kb * 1024 // max(-(-shared // 256) * 256 + self.reserved_kb * 1024, 1)
        return min(warps * 32 // threads, by_shared, self.threads // threads, self.blocks)


ARCHITECTURES = {
    "sm_75": Multiprocessor(64, 0, 1024, 16),
    "sm_80": Multiprocessor(164, 1, 2048, 32),
    "sm_89": Multiprocessor(100, 1, 1536, 24),
    "sm_90": Multiprocessor(228, 1, 2048, 32),
    "sm_120": Multiprocessor(100, 1, 1536, 24),
}
ITERATIONS = 1000


def cases() -> dict[str, Packed]:
    return {
        f"{n} × {m}{', parties' * (kind == 'social')}": pack(
            simplify(Stack.of([Generated(kind, 1, n, m).instance(0)])).stack
        )
        for n, m in ((100, 10), (480, 20))
        for kind in ("uniform", "social")
    }


def resources(names: list[str]) -> None:
    header("Architecture", "Guests × tables", "State in", "Registers", "Spills", "Shared memory", "Blocks")
    for name in names:
        limits = ARCHITECTURES[name]
        pattern = r"properties for advance_in_(\w+).*?(\d+) bytes spill stores.*?Used (\d+) registers"
        found = {kind: numbers for kind, *numbers in re.findall(pattern, compile_kernel(name).log, re.DOTALL)}
        for case, packed in cases().items():
            shape = Shape.of(packed, augmented=False)
            shared = shape.offsets()[-1] * (
                shape.offsets()[-1] <= (limits.shared_kb - limits.reserved_kb) * 1024
            )
            place = "shared" if shared else "global"
            spills, registers = map(int, found[place])
            blocks = limits.holds(registers, shape.threads, shared)
            row(name, case, place, registers, f"{spills} B", f"{shared / 1024:.1f} KB", blocks)


def block_lengths(program: Path) -> dict[int, int]:
    """The instructions from each call of the coverage hook to the next, by the address that it returns to.

    Moves to and from the stack do not count: the hook's calls force them, and the GPU's build has no spills.
    """
    listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", program], text=True)
    lengths, start, fresh = {}, 0, False
    for address, text in re.findall(r"^ +([0-9a-f]+):\t(.*)", listing, re.MULTILINE):
        start = int(address, 16) if fresh else start
        fresh = "<__sanitizer_cov_trace_pc>" in text
        lengths[start] = lengths.get(start, 0) + (not fresh and not re.search(r"nop|^mov.*\(%rsp\)", text))
    return lengths


def counted(program: Path, packed: Packed) -> host_gpu.HostGpu:
    """One restart with the default settings in one launch, recoveries included."""
    gpu = host_gpu.HostGpu(program)
    settings = seatgpu.Dual()
    keys = np.arange(1)
    engine = CudaEngine(packed, settings, settings.rates(keys), keys, np.zeros(1, np.uint8), gpu)
    schedule = np.linspace(0, 1, ITERATIONS, dtype=np.float32)
    engine._steps = ITERATIONS
    engine.advance(Block(0, schedule, True), np.empty(0, int))
    return gpu


def work() -> None:
    header("Guests × tables", "Global traffic an iteration", "Warp instructions an iteration")
    with tempfile.TemporaryDirectory() as folder:
        traffic = host_gpu.build(folder, "traffic")
        blocks = host_gpu.build(folder, "blocks")
        lengths = block_lengths(blocks)
        for case, packed in cases().items():
            instructions = sum(
                lengths[place] * count for place, count in counted(blocks, packed).blocks.items()
            )
            kilobytes = counted(traffic, packed).traffic / ITERATIONS / 1024
            row(case, f"{kilobytes:.1f} KB", f"{instructions / ITERATIONS:,.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(ARCHITECTURES)} and work; all by default"
    )
    parts = parser.parse_args().parts or [*ARCHITECTURES, "work"]
    if unknown := set(parts) - {*ARCHITECTURES, "work"}:
        parser.error(f"{unknown.pop()} is not a part.")
    resources([part for part in parts if part != "work"])
    if "work" in parts:
        work()
