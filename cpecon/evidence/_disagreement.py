"""Why a textbook test, printed beside the verdict, says otherwise."""

from cpecon.evidence._signs import WEAK
from cpecon.evidence._verdict import Evidence

LEVEL = 0.05


def disagreement(evidence: Evidence, test: str, pvalue: float, robust: bool = True) -> list[str]:
    """A sentence, unless `test` agrees with the verdict. A `robust` test allows for more than independent errors."""
    unseen = evidence.verdict == "inconclusive" and evidence.pvalue < WEAK <= pvalue
    if unseen or (evidence.verdict == "break" and pvalue >= LEVEL):
        return [
            f"{test} {'sees no sign of a change' if unseen else 'does not reject'}, unlike the verdict: it spreads its "
            "power over every coefficient, sees no short regime, and takes any break that it leaves out for noise."
        ]
    if evidence.verdict == "break" or not pvalue < LEVEL:
        return []
    if evidence.pvalue < LEVEL:
        why = "a break is reported only if it also pays BIC's price, and beats the other readings of the data"
    elif robust:
        why = "its allowance for persistence and fat tails is too small in a sample like this one"
    else:
        why = "it takes the errors to be independent and of constant variance, and the verdict does not"
    return [f"{test} rejects, yet the verdict is {evidence.verdict}: {why}."]
