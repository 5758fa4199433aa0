import { request, withQuery } from '../api.js';
import { fill, h } from '../dom.js';
import { RELEASE_NAMES } from '../format.js';
import { badge, card, heading } from '../parts/basics.js';
import { select } from '../parts/filters.js';
import { inspector } from '../parts/inspector.js';
import { replyView } from '../parts/records.js';
import { empty, failure, loading } from '../parts/states.js';

/** Outlives a visit to another screen, and not the page. */
const draft = { text: '', release: undefined };

export function workbenchScreen({ bridge, signal }) {
  const output = h(
    'div.stack',
    empty('Nothing converted yet', 'Paste a message above, and press Convert.', 'workbench'),
  );
  const input = h(
    'textarea',
    {
      'aria-label': 'Message',
      placeholder: 'MSH|^~\\&|…',
      required: true,
      rows: 8,
      wrap: 'off',
      // A browser's spelling service may send the text elsewhere.
      spellcheck: 'false',
      autocomplete: 'off',
      oninput: () => (draft.text = input.value),
      onkeydown: ({ key, ctrlKey, metaKey }) =>
        key === 'Enter' && (ctrlKey || metaKey) && form.requestSubmit(),
    },
    draft.text,
  );
  draft.release ??= bridge.release;
  let latest;

  async function convert(part) {
    const address = withQuery('console/api/workbench', { release: draft.release, part });
    const mine = (latest = request(address, { method: 'POST', body: draft.text, signal })
      .then(async (response) => trialView(await response.json(), convert))
      .catch(failure));
    fill(output, loading('Converting…'));
    const nodes = await mine;
    if (mine === latest) fill(output, nodes);
  }
  function chooseRelease({ target }) {
    draft.release = target.value;
    if (draft.text !== '') convert();
  }
  function onsubmit(event) {
    event.preventDefault();
    convert();
  }

  const form = h(
    'form.card.workbench',
    { onsubmit },
    input,
    h(
      'div.actions',
      select(
        'FHIR release',
        'release',
        draft.release,
        Object.entries(RELEASE_NAMES),
        chooseRelease,
      ),
      h('button.primary', 'Convert'),
    ),
  );
  return [
    heading(
      'Workbench',
      'Try a message on this bridge’s tables, as if it were the first to arrive. Nothing is stored or sent.',
    ),
    form,
    output,
  ];
}

function trialView({ outcome, problems, replies, inspection }, showPart) {
  const reply =
    replies.length > 0 ? replies.map((each) => replyView(each, true)) : 'No reply is due.';
  return [
    card('Reply', h('div.padded', reply), badge(outcome)),
    inspector(inspection, problems, showPart),
  ];
}
