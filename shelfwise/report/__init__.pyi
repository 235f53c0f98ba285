from .documents import answer_documents as answer_documents
from .documents import draw_charts as draw_charts
from .documents import report_html as report_html
from .documents import stage_artifact as stage_artifact
from .spreadsheet import recommendations_csv as recommendations_csv
from .terminal import print_answer as print_answer
