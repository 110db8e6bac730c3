"""The sources that the methods cite. A paragraph cites one as [@key], or several as [@a; @b]."""

import re
from collections.abc import Iterable

#: By its key, each source's citation in the text, and its entry in the list of references.
SOURCES = {
    "angrist": (
        "Angrist et al. 1996",
        "Angrist JD, Imbens GW, Rubin DB. Identification of causal effects using instrumental "
        "variables. J Am Stat Assoc 1996;91:444–455.",
    ),
    "athey": (
        "Athey and Wager 2021",
        "Athey S, Wager S. Policy learning with observational data. Econometrica 2021;89:133–161.",
    ),
    "bang": (
        "Bang and Robins 2005",
        "Bang H, Robins JM. Doubly robust estimation in missing data and causal inference models. "
        "Biometrics 2005;61:962–973.",
    ),
    "bross": ("Bross 1958", "Bross IDJ. How to use ridit analysis. Biometrics 1958;14:18–38."),
    "carpenter": (
        "Carpenter et al. 2013",
        "Carpenter JR, Roger JH, Kenward MG. Analysis of longitudinal trials with protocol "
        "deviation: a framework for relevant, accessible assumptions, and inference via multiple "
        "imputation. J Biopharm Stat 2013;23:1352–1371.",
    ),
    "chernozhukov": (
        "Chernozhukov et al. 2018",
        "Chernozhukov V, Chetverikov D, Demirer M, et al. Double/debiased machine learning for "
        "treatment and structural parameters. Econom J 2018;21:C1–C68.",
    ),
    "dersimonian": (
        "DerSimonian and Laird 1986",
        "DerSimonian R, Laird N. Meta-analysis in clinical trials. Control Clin Trials "
        "1986;7:177–188.",
    ),
    "holm": (
        "Holm 1979",
        "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat "
        "1979;6:65–70.",
    ),
    "kent": (
        "Kent et al. 2020",
        "Kent DM, Paulus JK, van Klaveren D, et al. The Predictive Approaches to Treatment effect "
        "Heterogeneity (PATH) statement. Ann Intern Med 2020;172:35–45.",
    ),
    "liu": (
        "Liu and Xie 2020",
        "Liu Y, Xie J. Cauchy combination test: a powerful test with analytic p-value calculation "
        "under arbitrary dependency structures. J Am Stat Assoc 2020;115:393–402.",
    ),
    "qian": (
        "Qian and Murphy 2011",
        "Qian M, Murphy SA. Performance guarantees for individualized treatment rules. Ann Stat "
        "2011;39:1180–1210.",
    ),
    "robins": (
        "Robins et al. 1994",
        "Robins JM, Rotnitzky A, Zhao LP. Estimation of regression coefficients when some "
        "regressors are not always observed. J Am Stat Assoc 1994;89:846–866.",
    ),
    "royston": (
        "Royston and Parmar 2013",
        "Royston P, Parmar MKB. Restricted mean survival time: an alternative to the hazard ratio "
        "for the design and analysis of randomized trials with a time-to-event outcome. BMC Med "
        "Res Methodol 2013;13:152.",
    ),
    "vickers": (
        "Vickers et al. 2007",
        "Vickers AJ, Kattan MW, Sargent DJ. Method for evaluating prediction models that apply the "
        "results of randomized trials to individual patients. Trials 2007;8:14.",
    ),
    "yadlowsky": (
        "Yadlowsky et al. 2025",
        "Yadlowsky S, Fleming S, Shah N, Brunskill E, Wager S. Evaluating treatment prioritization "
        "rules via rank-weighted average treatment effects. J Am Stat Assoc 2025;120:38–51.",
    ),
    "zhang": (
        "Zhang et al. 2013",
        "Zhang B, Tsiatis AA, Laber EB, Davidian M. Robust estimation of optimal dynamic treatment "
        "regimes for sequential treatment decisions. Biometrika 2013;100:681–694.",
    ),
    "zhao": (
        "Zhao et al. 2012",
        "Zhao Y, Zeng D, Rush AJ, Kosorok MR. Estimating individualized treatment rules using "
        "outcome weighted learning. J Am Stat Assoc 2012;107:1106–1118.",
    ),
    "zhou": (
        "Zhou et al. 2017",
        "Zhou X, Mayer-Hamblett N, Khan U, Kosorok MR. Residual weighted learning for estimating "
        "individualized treatment rules. J Am Stat Assoc 2017;112:169–187.",
    ),
}
_KEY = f"@(?:{'|'.join(SOURCES)})"
_CITATION = re.compile(rf"\[{_KEY}(?:; {_KEY})*\]")


def cited(paragraph: str) -> str:
    """Return the paragraph with authors and years for its keys, so that it can be pasted alone."""

    def written(citation: re.Match[str]) -> str:
        return f"({'; '.join(SOURCES[key][0] for key in citation[0][2:-1].split('; @'))})"

    return _CITATION.sub(written, paragraph)


def references(paragraphs: Iterable[str]) -> list[str]:
    """Return, in alphabetical order, the sources that these `cited` paragraphs name."""
    text = " ".join(paragraphs)
    return sorted(entry for citation, entry in SOURCES.values() if citation in text)
