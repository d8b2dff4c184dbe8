from . import figures as figures
from .animation import save_animation as save_animation
from .cohort_page import write_cohort_report as write_cohort_report
from .comparison_page import write_comparison_report as write_comparison_report
from .notebook import show as show
from .page import write_report as write_report
