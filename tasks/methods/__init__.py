"""The models. Each is one module that declares its `METHOD`, over its mathematics in `core`.

method       what a model declares, and what it can override
case         one model's view of one segment
registry     every model by its name. All other code asks a model's traits, and never its name
closed_form  what the models share that solve many segments at once
prior        and what those share that rest on an expected loss ratio
"""
