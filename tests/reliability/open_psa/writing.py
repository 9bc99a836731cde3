"""Open-PSA models, written in few words."""

TIME = "<system-mission-time/>"


def number(value):
    return f'<float value="{value}"/>'


def tag(name, /, *content, **attributes):
    """A number in the content becomes a <float>, and `_` in an attribute's name a hyphen."""
    written = "".join(f' {key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    inside = "".join(each if isinstance(each, str) else number(each) for each in content)
    return f"<{name}{written}>{inside}</{name}>"


def define(kind, name, *content, **attributes):
    return tag(f"define-{kind}", *content, name=name, **attributes)


def event(name):
    return tag("event", name=name)


def parameter(name, **attributes):
    return tag("parameter", name=name, **attributes)


def events(**probabilities):
    return "".join(define("basic-event", name, each) for name, each in probabilities.items())


def fault_tree(formula, *more):
    return define("fault-tree", "tree", define("gate", "top", formula), *more)


def one_event(expression, *more):
    return fault_tree(event("a"), events(a=expression), *more)


def group(model, members, probability, factors, name="group"):
    """`factors` is by level, or a list without levels."""
    if isinstance(factors, dict):
        written = [tag("factor", each, level=level) for level, each in factors.items()]
    else:
        written = [tag("factor", each) for each in factors]
    listed = tag("members", *(tag("basic-event", name=each) for each in members))
    return define(
        "CCF-group", name, listed, tag("distribution", probability), tag("factors", *written), model=model
    )


def fork(functional_event, **paths):
    written = (tag("path", content, state=state) for state, content in paths.items())
    return tag("fork", *written, functional_event=functional_event)


def end(sequence):
    return tag("sequence", name=sequence)


def collect(formula):
    return tag("collect-formula", formula)


def times(expression):
    return tag("collect-expression", expression)


def event_tree(
    initial_state, functional_events="FG", sequences=("ok", "bad"), more="", name="tree", start="start"
):
    heads = [define("functional-event", each) for each in functional_events]
    heads += [define("sequence", each) for each in sequences]
    tree = define("event-tree", name, *heads, more, tag("initial-state", initial_state))
    return tree + (define("initiating-event", start, event_tree=name) if start else "")
