"""The values of K_max that a solve goes through."""


def rungs_down(first: int, top: int, identical: int) -> list[int]:
    """At least four values of K_max, if there is room, that fall from `top` by about a quarter
    each.

    The gain of a shell oscillates with the period 6 in K for three identical particles, and 4
    otherwise. So the steps are multiples of 12 as long as they can be, and then of that period.
    """
    period = 6 if identical == 3 else 4
    smallest = period if top - first >= 3 * period else 2
    rungs = [top]
    while True:
        gap = (rungs[-1] - first) / 4
        unit = 12 if gap >= 8 else smallest
        following = rungs[-1] - unit * max(1, round(gap / unit))
        if following < first or (len(rungs) >= 4 and following < first + max(24, top // 4)):
            return rungs[::-1]
        rungs.append(following)


def rungs_up(first: int, budget: int, identical: int) -> list[int]:
    """Values of K_max that rise by about a third each, in multiples of 12."""
    rungs = [first + 12]
    while rungs[-1] < budget:
        rungs.append(rungs[-1] + 12 * max(1, round((rungs[-1] - first) / 40)))
    if len(rungs) < 5:
        return rungs_down(first, budget, identical)
    # The last step ends on the budget, and is not much shorter than the others.
    short = budget - rungs[-2] < (rungs[-1] - rungs[-2]) / 3
    return [*rungs[: -2 if short else -1], budget]
