/** Converts a pasted message, and shows its FHIR and its reply. */
import type { WorkbenchResult } from '../../routes/messages.js';
import { call } from '../api.js';
import { fill, h, type Content } from '../dom.js';
import { RELEASE_NAMES } from '../format.js';
import { badge, card, heading } from '../parts/basics.js';
import { select } from '../parts/filters.js';
import { inspector } from '../parts/inspector.js';
import { replyView } from '../parts/effects.js';
import { empty, failure, loading } from '../parts/states.js';
import type { ScreenContext } from '../router.js';

/** What was entered. It is kept while other screens are shown, but not over a reload. */
const draft: { text: string; release?: string } = { text: '' };

export function workbenchScreen({ bridge, signal }: ScreenContext): Content {
  const output = h(
    'div.stack',
    empty('Nothing converted yet', 'Paste a message above, and press Convert.', 'workbench'),
  );
  const input: HTMLTextAreaElement = h(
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
  let latest: Promise<Content> | undefined;

  async function convert(part?: number): Promise<void> {
    const { release, text: body } = draft;
    const mine = (latest = call('POST workbench', { release, part }, { body, signal }).then(
      (result) => resultView(result, convert),
      failure,
    ));
    fill(output, loading('Converting…'));
    const nodes = await mine;
    if (mine === latest) fill(output, nodes);
  }
  function chooseRelease(release: string): void {
    draft.release = release;
    if (draft.text !== '') void convert();
  }
  function onsubmit(event: Event): void {
    event.preventDefault();
    void convert();
  }

  const form: HTMLFormElement = h(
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

function resultView(
  { outcome, problems, replies, inspection }: WorkbenchResult,
  showPart: (part: number) => unknown,
): Content {
  const reply =
    replies.length > 0 ? replies.map((each) => replyView(each, true)) : 'No reply is due.';
  return [
    card('Reply', h('div.padded', reply), badge(outcome)),
    inspector(inspection, problems, showPart),
  ];
}
