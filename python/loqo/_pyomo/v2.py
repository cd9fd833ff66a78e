"""The solver in `pyomo.contrib.solver`, whose writer can scale and presolve the model."""

import datetime
import io
import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, mkstemp
from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.common.tee import TeeStream
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.contrib.solver.solvers import asl_sol_reader as sol
from pyomo.core import SOSConstraint, TransformationFactory, value
from pyomo.core.expr import replace_expressions
from pyomo.core.staleflag import StaleFlagManager
from pyomo.mpec import Complementarity
from pyomo.repn.plugins.nl_writer import NLWriter, NLWriterInfo
from pyomo.solvers.amplfunc_merge import amplfunc_merge

from . import executable
from .classic import DOC, logger

# The result codes that Pyomo would take for a local verdict, or for the iteration limit.
CONDITIONS = {
    201: TerminationCondition.provenInfeasible,
    202: TerminationCondition.infeasibleOrUnbounded,
    210: TerminationCondition.provenInfeasible,
    401: TerminationCondition.maxTimeLimit,
    402: TerminationCondition.interrupted,
}


class Loqo(SolverBase):
    """Runs the executable on a stub, and leaves reading the answer to Pyomo."""

    CONFIG = SolverConfig()
    CONFIG.declare("executable", ConfigValue(domain=str, description="The path of loqo"))
    CONFIG.declare("writer_config", NLWriter.CONFIG())

    def available(self) -> Any:
        return Availability.FullLicense if self.version() else Availability.NotFound

    def version(self) -> tuple[int, ...] | None:
        try:
            line = subprocess.check_output([_program(self.config), "-v"], text=True)
        except OSError:
            return None
        return tuple(map(int, line.split()[1].split(".")))

    def solve(self, model: Any, **keywords: Any) -> Any:
        began, config = time.perf_counter(), self.config(keywords, preserve_implicit=True)
        results = Results()
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.timezone.utc)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        timer = results.timing_info.timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        with TemporaryDirectory() as scratch:
            stub = _new_stub(Path(config.working_dir or scratch))
            results.extra_info.base_file_name = str(stub.with_suffix(""))
            try:
                with _timed(timer, "write_nl_file"):
                    written = _write(model, stub, config)
                with _timed(timer, "subprocess"):
                    answer, results.solver_log = _run(stub, written, config)
            except InfeasibleConstraintException as cause:
                written, answer = NLWriterInfo(), _verdict(201, str(cause))
        sol.asl_solve_code_to_solution_status(answer, results)
        count = re.search(r"\((\d+) iterations?\)", answer.message)
        results.extra_info.iteration_count = int(count[1]) if count else 0
        if answer.solve_code >= 500:
            logger.error(answer.message)
        if answer.solve_code in CONDITIONS:
            results.termination_condition = CONDITIONS[answer.solve_code]
        if answer.solve_code != 0 and not answer.primals:
            results.solution_status = SolutionStatus.noSolution
        results.solution_loader = sol.ASLSolFileSolutionLoader(answer, written, model)
        _deliver(results, written, config)
        results.timing_info.wall_time = time.perf_counter() - began
        return results


@contextmanager
def _timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def _new_stub(folder: Path) -> Path:
    """A name that no file of the user's has."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor, name = mkstemp(suffix=".nl", prefix="loqo-", dir=folder)
    os.close(descriptor)
    return Path(name)


def _program(config: Any) -> str:
    return config.executable or executable.find() or "loqo"


def _write(model: Any, stub: Path, config: Any) -> Any:
    texts = {ending: io.StringIO() for ending in (".nl", ".row", ".col")}
    labels = config.symbolic_solver_labels
    # The writer would drop a row whose variables are all fixed, even if it does not hold.
    config.writer_config.skip_trivial_constraints = False
    # Its presolve would eliminate members of sets and pairs.
    if _has(model, SOSConstraint) or _has(model, Complementarity):
        config.writer_config.linear_presolve = False
    with _pairs_as_rows(model):
        written = NLWriter().write(
            model, *texts.values(), config=config.writer_config, symbolic_solver_labels=labels
        )
    for ending, text in texts.items():
        stub.with_suffix(ending).write_bytes(text.getvalue().encode())
    return written


def _has(model: Any, kind: type) -> bool:
    return next(model.component_data_objects(kind, active=True), None) is not None


@contextmanager
def _pairs_as_rows(model: Any) -> Iterator[None]:
    """The writer knows complementarity only in the form that the first interface gives it."""
    pairs = list(model.component_objects(Complementarity, active=True))
    if pairs:
        TransformationFactory("mpec.nl").apply_to(model)
    try:
        yield
    finally:
        for pair in pairs:
            pair.parent_block().reclassify_component_type(pair, Complementarity)


def _verdict(code: int, message: str) -> Any:
    answer = sol.ASLSolFileData()
    answer.solve_code, answer.message, answer.primals, answer.duals = code, message, [], []
    return answer


def _run(stub: Path, written: Any, config: Any) -> tuple[Any, str]:
    """Returns the answer and the log."""
    if not written.variables and not written.constraints:
        return _verdict(0, "Pyomo's presolve left nothing to solve"), ""
    limits = {"timlim": config.time_limit, "threads": config.threads}
    options = {**config.solver_options, **{k: v for k, v in limits.items() if v is not None}}
    command = [_program(config), str(stub), "-AMPL", *(f"{k}={v}" for k, v in options.items())]
    libraries = amplfunc_merge(os.environ, *written.external_function_libraries)
    log = io.StringIO()
    with TeeStream(log, *config.tee) as tee:
        environment = {**os.environ, "AMPLFUNC": libraries}
        ending = subprocess.run(command, env=environment, stdout=tee.STDOUT, stderr=tee.STDERR)
    if ending.returncode:
        raise ApplicationError(f"loqo exited with status {ending.returncode}:\n{log.getvalue()}")
    with stub.with_suffix(".sol").open(encoding="utf-8") as file:
        return sol.parse_asl_sol_file(file), log.getvalue()


def _deliver(results: Any, written: Any, config: Any) -> None:
    status, loader = results.solution_status, results.solution_loader
    if config.raise_exception_on_nonoptimal_result and status != SolutionStatus.optimal:
        raise _explained(NoOptimalSolutionError(), results)
    if config.load_solutions and status == SolutionStatus.noSolution:
        raise _explained(NoSolutionError(), results)
    if config.load_solutions:
        loader.load_solution()
    if status in (SolutionStatus.optimal, SolutionStatus.feasible) and written.objectives:
        point = {id(variable): x for variable, x in loader.get_vars().items()}
        objective = replace_expressions(written.objectives[0].expr, point)
        results.incumbent_objective = value(objective)


def _explained(error: Exception, results: Any) -> Exception:
    error.args = (f"{error}\n{results.extra_info.solver_message}",)
    return error


class _Legacy(LegacySolverWrapper):
    """Pyomo's wrapper for the first interface leaves out the message and the iterations."""

    def _map_results(self, model: Any, results: Any) -> Any:
        legacy, solution = super()._map_results(model, results)
        legacy.solver.message = results.extra_info.solver_message
        legacy.solver.iterations = results.extra_info.iteration_count
        return legacy, solution


def register(name: str, solver: type) -> None:
    """Registers `name` with the second factory, and `name_v2` with the first."""
    legacy = type("LegacySolver", (_Legacy, solver), {})
    SolverFactory.register(name, legacy_name=f"{name}_v2", doc=DOC)(solver, legacy)
