"""site-model-fit: Nishikawa and Miyajima's regressions on the user's own records."""

from jishindo.errors import Text
from jishindo.processes.definition import CSV, JSON, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.record_inputs import REJECTED
from jishindo.processes.site_model_fit.inputs import SiteModelFitInputs

PROCESS = Process(
    id="site-model-fit",
    title="Refit the site estimate on your own records",
    label=Text("Refit the site estimate", "推定式の再回帰"),
    description=Text(
        "Refits equations 19 and 21 of Nishikawa and Miyajima, and gives a model that site-estimate takes.",
        "手持ちの記録で西川・宮島の式を求め直し、揺れの推定に使えるモデルを作ります。",
    ),
    inputs=SiteModelFitInputs,
    main_inputs=("records", "form"),
    outputs=(
        report_output("The fits beside the paper's, with observed against predicted"),
        Output("model", "site-model.json", JSON, Text("For site-estimate's input `model`", "モデル")),
        Output(
            "fits",
            "fits.csv",
            CSV,
            Text(
                "Each form's coefficients, standard error, correlation, AIC and cross-validated error",
                "回帰の結果",
            ),
        ),
        Output(
            "records",
            "records.csv",
            CSV,
            Text("Each record's values and predictions, or why it was left out", "記録の一覧"),
        ),
        REJECTED,
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "fits",
        [
            ("form", "Form", ""),
            ("standard_error", "Standard\nerror", ".3f"),
            ("correlation", "Correlation", ".3f"),
            ("aic", "AIC", ".1f"),
            ("cross_validated_error", "Cross-validated\nerror", ".3f"),
        ],
    ),
)
