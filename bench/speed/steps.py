"""Where a proxy's own metrics say that the time of its lookups went."""

from .programs import Server
from .table import duration

STEPS = ("embed", "search", "decide")


class Steps:
    """From now on."""

    def __init__(self, reprise: Server) -> None:
        self._reprise = reprise
        self._before = self._totals()

    def means(self) -> str:
        parts = []
        for step, (seconds, count) in self._totals().items():
            seconds_before, count_before = self._before[step]
            parts.append(f"{step} {duration((seconds - seconds_before) / (count - count_before))}")
        return f"Mean steps: {', '.join(parts)}"

    def _totals(self) -> dict[str, tuple[float, float]]:
        def read(step: str, part: str) -> float:
            return self._reprise.metric(f'step_duration_seconds_{part}{{step="{step}"}}')

        return {step: (read(step, "sum"), read(step, "count")) for step in STEPS}
