"""A configuration script for gem5: its O3 core with the widths, queues, units and caches of a tdsim machine.

Usage: gem5.fast o3.py MACHINE.toml PROGRAM [ARG...]. The delays of stages, caches and buses are gem5's usual ones.
"""

import sys
import tomllib
from typing import Any

import m5  # type: ignore[import]
from m5 import objects

Settings = dict[str, Any]


def functional_units(machine: Settings) -> Any:
    def unit(count: str, **latencies: str) -> Any:
        operations = [
            objects.OpDesc(opClass=kind, opLat=machine["latency"][key], pipelined=machine["occupancy"][key] == 1)
            for kind, key in latencies.items()
        ]
        return objects.FUDesc(opList=operations, count=machine["units"][count])

    multiplier = unit(
        "float_multiply",
        FloatMult="float_multiply",
        FloatMultAcc="float_fused",
        FloatMisc="float_other",
        FloatDiv="float_divide",
        FloatSqrt="float_sqrt",
    )
    return objects.FUPool(
        FUList=[
            unit("integer", IntAlu="integer"),
            unit("multiply", IntMult="multiply", IntDiv="divide"),
            unit("float_add", FloatAdd="float_add", FloatCmp="float_add", FloatCvt="float_add"),
            multiplier,
            objects.RdWrPort(count=machine["units"]["memory"]),
            objects.IprPort(),
        ]
    )


def core(machine: Settings) -> Any:
    own, predictor = machine["core"], machine["predictor"]
    cpu = objects.RiscvO3CPU(
        fetchWidth=own["fetch_width"],
        decodeWidth=own["dispatch_width"],
        renameWidth=own["dispatch_width"],
        dispatchWidth=own["dispatch_width"],
        issueWidth=own["issue_width"],
        wbWidth=own["issue_width"],
        commitWidth=own["commit_width"],
        numROBEntries=own["rob"],
        numIQEntries=own["issue_queue"],
        LQEntries=own["load_queue"],
        SQEntries=own["store_queue"],
        SSITSize=machine["store_sets"]["entries"],
        fuPool=functional_units(machine),
        branchPred=objects.LocalBP(
            localPredictorSize=2 * predictor["counters"],  # In bits.
            instShiftAmt=1,
            btb=objects.SimpleBTB(numEntries=machine["btb"]["entries"]),
            ras=objects.ReturnAddrStack(numEntries=predictor["return_stack"]),
            indirectBranchPred=objects.NULL,
        ),
    )
    cpu.createInterruptController()
    return cpu


def cache(settings: Settings, latency: int, mshrs: int, targets: int, **others: bool) -> Any:
    delays = {"tag_latency": latency, "data_latency": latency, "response_latency": latency}
    shape = {"size": settings["size"], "assoc": settings["ways"]}
    return objects.Cache(**shape, **delays, mshrs=mshrs, tgts_per_mshr=targets, **others)


def computer(machine: Settings) -> Any:
    clock = objects.SrcClockDomain(clock=f"{machine['core']['clock_mhz']}MHz", voltage_domain=objects.VoltageDomain())
    memory = objects.AddrRange("2GiB")
    system = objects.System(
        clk_domain=clock, mem_mode="timing", mem_ranges=[memory], cache_line_size=machine["l1d"]["line"]
    )
    system.cpu = core(machine)
    system.l1i = cache(machine["l1i"], 2, 4, 20, is_read_only=True, writeback_clean=True)
    system.l1d = cache(machine["l1d"], 2, machine["l1d"]["mshrs"], 20)
    system.l2 = cache(machine["l2"], 20, machine["l2"]["mshrs"], 12)
    system.inner_bus = objects.L2XBar()
    system.outer_bus = objects.SystemXBar()
    system.memory = objects.SimpleMemory(range=memory, latency="80ns", bandwidth="1024GiB/s")

    system.cpu.icache_port = system.l1i.cpu_side
    system.cpu.dcache_port = system.l1d.cpu_side
    system.l1i.mem_side = system.inner_bus.cpu_side_ports
    system.l1d.mem_side = system.inner_bus.cpu_side_ports
    system.l2.cpu_side = system.inner_bus.mem_side_ports
    system.l2.mem_side = system.outer_bus.cpu_side_ports
    system.system_port = system.outer_bus.cpu_side_ports
    system.memory.port = system.outer_bus.mem_side_ports
    return system


def main() -> None:
    with open(sys.argv[1], "rb") as file:
        system = computer(tomllib.load(file))
    command = sys.argv[2:]
    system.workload = objects.SEWorkload.init_compatible(command[0])
    system.cpu.workload = objects.Process(cmd=command, executable=command[0], output="output")
    system.cpu.createThreads()
    objects.Root(full_system=False, system=system)
    m5.instantiate()
    ending = m5.simulate()
    if "last active thread" not in ending.getCause():
        sys.exit(ending.getCause())


main()
