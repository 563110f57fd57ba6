"""How values look in Jupyter."""

from html import escape

from absra.analysis.attack import Attack
from absra.model.automaton import Automaton
from absra.model.display import renderer
from absra.model.story import AnyStory
from absra.model.transducer import Transducer
from absra.report import drawing, page
from absra.report.sentences.phrases import counted
from absra.report.sentences.verdict import verdict
from absra.results import Audit


@renderer
def bundle(value: object) -> dict[str, str]:
    if isinstance(value, Automaton | Transducer):
        return {"image/svg+xml": drawing.rendered(drawing.dot([drawing.sketch(value)]), "svg").decode()}
    if isinstance(value, AnyStory):
        return {"text/html": page.story_table(value)}
    if isinstance(value, Attack):
        title = f"Supremal {value.attacker} attack, with {counted(value.states, 'state')}. Its story:"
        return {"text/html": f"<p>{escape(title)}</p>{page.story_table(value.story)}"}
    if isinstance(value, Audit):
        size, source = 'width="100%" height="720"', escape(page.page(value))
        frame = f'<iframe title="absra report" sandbox="allow-scripts" {size} srcdoc="{source}">'
        return {"text/html": f"{frame}</iframe>", "text/plain": verdict(value).text}
    return {}
