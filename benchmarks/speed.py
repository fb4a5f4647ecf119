"""`make bench`: the tables of docs/performance.md, from one run."""

from . import (
    bracket_speed,
    continuum_speed,
    faddeev_speed,
    nuclear_speed,
    operator_speed,
    shares,
    solver_speed,
)

if __name__ == "__main__":
    bracket_speed.main()
    solver_speed.main()
    shares.main()
    operator_speed.main()
    continuum_speed.main()
    faddeev_speed.main()
    nuclear_speed.main()
