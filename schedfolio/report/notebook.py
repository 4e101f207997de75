"""How problems and results show in a notebook."""

from html import escape

from schedfolio.base.table import Table
from schedfolio.model.data import Problem, to_data
from schedfolio.report.markup import table_html
from schedfolio.report.pictures import picture
from schedfolio.result.outcome import Outcome


def problem_html(problem: Problem) -> str:
    jobs = [
        {key: "; ".join(map(str, v)) if isinstance(v, list) else v for key, v in to_data(job).items()}
        for job in problem.jobs[:200]
    ]
    columns = list(dict.fromkeys(key for job in jobs for key in job))
    return f"<p>{escape(repr(problem))}</p>{table_html(Table(columns, jobs[:10]), '')}"


def result_html(result: Outcome) -> str:
    return picture(result) + "".join(f"<p>Warning: {escape(warning)}</p>" for warning in result.warnings)
