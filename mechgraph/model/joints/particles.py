"""A link with one point, whose angle nothing uses. Its spin is no freedom, so it is held at zero."""

from dataclasses import dataclass

from mechgraph.model.joints.base import Joint, Relation, Values, turning


@dataclass(frozen=True)
class Particle(Joint):
    link: str
    ground: str

    def relations(self, values: Values) -> list[Relation]:
        return [Relation(f"particle {self.link}", "particle", turning(self.link, self.ground))]
