"""The values of K_max that a solve goes through."""


def steps_to_basis(first: int, top: int, identical: int) -> list[int]:
    """At least four values of K_max, if there is room, that fall from `top` by about a quarter
    each.

    The gain of a shell oscillates with the period 6 in K for three identical particles, and 4
    otherwise. So the steps are multiples of 12 as long as they can be, and then of that period.
    """
    period = 6 if identical == 3 else 4
    smallest = period if top - first >= 3 * period else 2
    k_values = [top]
    while True:
        gap = (k_values[-1] - first) / 4
        unit = 12 if gap >= 8 else smallest
        following = k_values[-1] - unit * max(1, round(gap / unit))
        if following < first or (len(k_values) >= 4 and following < first + max(24, top // 4)):
            return k_values[::-1]
        k_values.append(following)


def steps_to_budget(first: int, budget: int, identical: int) -> list[int]:
    """Values of K_max that rise by about a third each, in multiples of 12."""
    k_values = [first + 12]
    while k_values[-1] < budget:
        k_values.append(k_values[-1] + 12 * max(1, round((k_values[-1] - first) / 40)))
    if len(k_values) < 5:
        return steps_to_basis(first, budget, identical)
    # The last step ends on the budget, and is not much shorter than the others.
    short = budget - k_values[-2] < (k_values[-1] - k_values[-2]) / 3
    return [*k_values[: -2 if short else -1], budget]
