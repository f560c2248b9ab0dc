"""A model made ready to solve, before any one assembly is chosen."""

from mechgraph.analysis.diagnosis import shortfall, where_input_can_go
from mechgraph.analysis.drawing import Drawing
from mechgraph.analysis.seeds import CircuitSearch
from mechgraph.arithmetic import Array
from mechgraph.errors import NoSolutionError, blaming
from mechgraph.model.model import Model, dimensions_of, notes_of, source_of, topology_of
from mechgraph.solver.assembly import Search, search
from mechgraph.solver.system import System, build_system, input_units
from mechgraph.structure.plan import Plan, plan_for


class Parts:
    """Coordinates and inputs are in the solver's units."""

    def __init__(self, model: Model) -> None:
        self.model, self.plan = model, plan_for(topology_of(model))
        self.system = build_system(self.plan, dimensions_of(model))
        self.units = input_units(self.plan, self.system)
        self.drawing = Drawing(self.plan, self.system, dimensions_of(model))
        self.notes = list(notes_of(model))

    def search(self, inputs: Array, thorough: bool = True) -> Search:
        with blaming(source_of(self.model)):
            return search(self.plan, self.system, inputs[:, None], self.drawing.guess, self.drawing.rank, thorough)

    def cannot_close(self, inputs: Array, result: Search) -> NoSolutionError:
        """The error for inputs at which the search found no assembly."""
        message, remedy = shortfall(self.plan, self.system, inputs, result), "Change a length."
        for drive in range(len(inputs)):
            found = self.circuit_search(inputs, drive).run()
            if found.circuits:
                remedy = f"{where_input_can_go(found.circuits)} Choose a value there, or change a length."
                break
            if len(inputs) == 1:
                remedy = f"No range of the input {'was found to close' if found.doubts else 'closes'} it. {remedy}"
        return NoSolutionError(f"{message} {remedy}")

    def circuit_search(self, inputs: Array, drive: int) -> CircuitSearch:
        """For the circuits that the parts would have without their stops."""
        return CircuitSearch(*self.unstopped, dimensions_of(self.model), inputs, drive, self.drawing.guess)

    @property
    def unstopped(self) -> tuple[Plan, System]:
        return self.plan.without_stops, self.system._replace(ranges=self.system.ranges[:0])
