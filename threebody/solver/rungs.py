"""The values of K_max that a solve goes through."""


def rungs_down(first: int, top: int) -> list[int]:
    """Values of K_max that fall from `top` by about a quarter each.

    The gain of a shell oscillates with the period 4 or 6 in K where particles are identical, so the
    steps are multiples of 12 as long as there is room.
    """
    rungs = [top]
    while True:
        gap = (rungs[-1] - first) / 4
        unit = 12 if gap >= 8 else 6 if gap >= 4.5 else 4 if gap >= 2.5 else 2
        following = rungs[-1] - unit * max(1, round(gap / unit))
        if following < first or (len(rungs) >= 4 and following < first + max(24, top // 4)):
            return rungs[::-1]
        rungs.append(following)


def rungs_up(first: int, budget: int) -> list[int]:
    rungs = [first + 12]
    while rungs[-1] < budget:
        rungs.append(rungs[-1] + 12 * max(1, round((rungs[-1] - first) / 40)))
    if len(rungs) < 5:
        return rungs_down(first, budget)
    # The last step ends on the budget, and is not much shorter than the others.
    short = budget - rungs[-2] < (rungs[-1] - rungs[-2]) / 3
    return [*rungs[: -2 if short else -1], budget]
