"""The search over all schemes, beside calling `design.information` for each."""

import numpy as np
from common import report, timed, typical

import lifebayes as lb

FLOOD = {"alpha": 4.3143, "lam": 0.011944}


def main() -> None:
    seconds, plan = typical(lambda: lb.optimal_design("inverse_weibull", FLOOD, n=20, m=10, criterion="A"), 3)
    designs = [lb.Design.progressive(removed) for removed in np.random.default_rng(1).multinomial(10, [0.1] * 10, 500)]
    each = timed(lambda: [design.information("inverse_weibull", FLOOD) for design in designs])[0] / len(designs)
    direct = np.trace(np.linalg.inv(plan.design.information("inverse_weibull", FLOOD)))
    accuracy = f"best ({plan.design}); its value is {abs(plan.value / direct - 1):.0e} from design.information's"
    work = f"All {plan.evaluated:,} schemes of n = 20, m = 10"
    report(work, seconds, "a loop, estimated from 500 calls", each * plan.evaluated, 1 / 100, accuracy)
    print("Local search for n = 200, m = 50, Weibull, criterion D")
    for limit in (None, 0.9):
        options = {"n": 200, "m": 50, "max_duration": limit}
        seconds, plan = timed(lambda o=options: lb.optimal_design("weibull", {"shape": 2, "scale": 1}, **o))
        print(f"  duration limit {limit}: {seconds:.2f} s for {plan.evaluated:,} schemes; best ({plan.design})")
    print()


if __name__ == "__main__":
    main()
