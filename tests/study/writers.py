"""Functions that worker processes must be able to import."""

import os


def die_on_second(study, _folder):
    if study.recording.name == "1.bdf":
        os._exit(1)
