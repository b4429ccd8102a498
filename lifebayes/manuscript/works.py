"""The works that a paper may cite, and their entries for BibTeX. A field that is not given here was not confirmed."""

import re
from dataclasses import dataclass

from ..documents.document import Citation
from ..documents.latex_text import latex

_JASA = "Journal of the American Statistical Association"
_JRSSB = "Journal of the Royal Statistical Society, Series B"


@dataclass(frozen=True)
class Work:
    """An article; or a book, if it has a publisher."""

    authors: str  # as BibTeX takes them
    year: int
    title: str
    journal: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""
    publisher: str = ""

    @property
    def surnames(self) -> list[str]:
        return [author.partition(",")[0] for author in self.authors.split(" and ")]

    @property
    def citation(self) -> Citation:
        first, *others = self.surnames
        names = f"{first} et al." if len(others) > 1 else " and ".join(self.surnames)
        return Citation(f"{re.sub('[^a-z]', '', first.lower())}{self.year}", f"({names} {self.year})")

    @property
    def in_words(self) -> str:
        place = ", ".join(filter(None, (self.journal, self.volume, self.pages.replace("-", "\u2013"), self.publisher)))
        doi = f" doi:{self.doi}" if self.doi else ""
        return f"{self.authors.replace(' and ', '; ')} ({self.year}). {self.title}. {place}.{doi}"

    @property
    def entry(self) -> str:
        """Words with capitals are braced, since a style may put a title in lower case."""
        title = re.sub(r"(?<=\s)(\S*[A-Z]\S*)|^(\w+[A-Z]\S*)", r"{\g<0>}", self.title)
        fields = {
            "author": " and ".join(map(_name, self.authors.split(" and "))),
            "title": self.title if self.publisher else title,
            "journal": " ".join(map(_name, self.journal.split())),
            "publisher": self.publisher,
            "year": str(self.year),
            "volume": self.volume,
            "pages": self.pages.replace("-", "--"),
            "doi": self.doi,
        }
        lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
        return "\n".join([f"@{'book' if self.publisher else 'article'}{{{self.citation.key},", *lines, "}\n"])


def _name(text: str) -> str:
    """BibTeX takes an accented letter for one only if it is braced."""
    return "".join(letter if letter.isascii() else f"{{{latex(letter)}}}" for letter in text)


# fmt: off
PROGRESSIVE = Work("Balakrishnan, N. and Cramer, E.", 2014, "The Art of Progressive Censoring", publisher="Springer")
HYBRID = Work(
    "Balakrishnan, N. and Cramer, E. and Kundu, D.", 2023, "Hybrid Censoring Know-How: Designs and Implementations",
    publisher="Academic Press",
)
FIRST_HYBRID = Work(
    "Epstein, B.", 1954, "Truncated life tests in the exponential case",
    "Annals of Mathematical Statistics", "25", "555-564", "10.1214/aoms/1177728723",
)
FIRST_FAILURE = Work(
    "Wu, S.-J. and Kus, C.", 2009, "On estimation based on progressive first-failure-censored sampling",
    "Computational Statistics and Data Analysis", "53", "3659-3670", "10.1016/j.csda.2009.03.010",
)
RECORDS = Work(
    "Arnold, B. C. and Balakrishnan, N. and Nagaraja, H. N.", 1998, "Records",
    doi="10.1002/9781118150412", publisher="Wiley",
)
OPTIMAL_PLANS = Work(
    "Ng, H. K. T. and Chan, P. S. and Balakrishnan, N.", 2004,
    "Optimal progressive censoring plans for the Weibull distribution", "Technometrics", "46", "470-481",
)
SPACINGS = Work(
    "Cheng, R. C. H. and Amin, N. A. K.", 1983,
    "Estimating parameters in continuous univariate distributions with a shifted origin",
    _JRSSB, "45", "394-403", "10.1111/j.2517-6161.1983.tb01268.x",
)
LINDLEY = Work(
    "Lindley, D. V.", 1980, "Approximate Bayesian methods",
    "Trabajos de Estadística y de Investigación Operativa", "31", "223-237", "10.1007/BF02888353",
)
TIERNEY_KADANE = Work(
    "Tierney, L. and Kadane, J. B.", 1986, "Accurate approximations for posterior moments and marginal densities",
    _JASA, "81", "82-86",
)
NUTS = Work(
    "Hoffman, M. D. and Gelman, A.", 2014,
    "The No-U-Turn Sampler: adaptively setting path lengths in Hamiltonian Monte Carlo",
    "Journal of Machine Learning Research", "15", "1593-1623",
)
PYMC = Work(
    "Abril-Pla, O. and Andreani, V. and Carroll, C. and Dong, L. and Fonnesbeck, C. J. and Kochurov, M. and "
    "Kumar, R. and Lao, J. and Luhmann, C. C. and Martin, O. A. and Osthege, M. and Vieira, R. and Wiecki, T. and "
    "Zinkov, R.", 2023, "PyMC: a modern, and comprehensive probabilistic programming framework in Python",
    "PeerJ Computer Science", "9", "e1516", "10.7717/peerj-cs.1516",
)
R_HAT = Work(
    "Vehtari, A. and Gelman, A. and Simpson, D. and Carpenter, B. and Bürkner, P.-C.", 2021,
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of MCMC",
    "Bayesian Analysis", "16", "667-718", "10.1214/20-BA1221",
)
SMC = Work(
    "Del Moral, P. and Doucet, A. and Jasra, A.", 2006, "Sequential Monte Carlo samplers",
    _JRSSB, "68", "411-436", "10.1111/j.1467-9868.2006.00553.x",
)
HPD = Work(
    "Chen, M.-H. and Shao, Q.-M.", 1999, "Monte Carlo estimation of Bayesian credible and HPD intervals",
    "Journal of Computational and Graphical Statistics", "8", "69-92", "10.1080/10618600.1999.10474802",
)
BOOTSTRAP = Work(
    "Efron, B. and Tibshirani, R. J.", 1993, "An Introduction to the Bootstrap", publisher="Chapman and Hall",
)
JEFFREYS = Work(
    "Jeffreys, H.", 1946, "An invariant form for the prior probability in estimation problems",
    "Proceedings of the Royal Society of London, Series A", "186", "453-461", "10.1098/rspa.1946.0056",
)
LINEX = Work(
    "Zellner, A.", 1986, "Bayesian estimation and prediction using asymmetric loss functions", _JASA, "81", "446-451",
)
S_OUT_OF_K = Work(
    "Bhattacharyya, G. K. and Johnson, R. A.", 1974,
    "Estimation of reliability in a multicomponent stress-strength model", _JASA, doi="10.2307/2286173",
)
AICC = Work(
    "Hurvich, C. M. and Tsai, C.-L.", 1989, "Regression and time series model selection in small samples",
    "Biometrika", "76", "297-307", "10.1093/biomet/76.2.297",
)
LOO = Work(
    "Vehtari, A. and Gelman, A. and Gabry, J.", 2017,
    "Practical Bayesian model evaluation using leave-one-out cross-validation and WAIC",
    "Statistics and Computing", "27", "1413-1432", "10.1007/s11222-016-9696-4",
)
# fmt: on
