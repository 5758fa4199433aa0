/** A report's text, and the buttons that open or save a document. */
import type { DocumentView, VersionName } from '../../routes/records.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { errorText, size } from '../format.js';
import { notify } from '../parts/dialogs.js';
import { bytesOf, openInTab, save } from '../parts/files.js';

/** The types that a browser shows without running anything in them, by their first bytes. */
const SAFE_TO_OPEN = new Map([
  ['application/pdf', '%PDF-'],
  ['image/png', '\x89PNG'],
  ['image/jpeg', '\xff\xd8\xff'],
  ['image/gif', 'GIF8'],
]);

export function documentView({ type, id, version }: VersionName, document: DocumentView): Content {
  const { number, title, mediaType, text, url } = document;
  const signature = SAFE_TO_OPEN.get(mediaType);
  async function fetchAnd(use: 'open' | 'save'): Promise<void> {
    const { name, base64 } = await call('GET documents/:type/:id/:version/:number', {
      type,
      id,
      version,
      number,
    });
    if (use === 'save') return save(name, bytesOf(base64));
    if (signature && atob(base64.slice(0, 8)).startsWith(signature)) {
      return openInTab(bytesOf(base64), mediaType);
    }
    throw new Error(
      `this is not the ${mediaType} that its sender says it is, so it was not opened`,
    );
  }
  const button = (label: string, use: 'open' | 'save'): Content =>
    h(
      'button',
      { onclick: () => fetchAnd(use).catch((error) => notify('bad', errorText(error))) },
      label,
    );
  const hasContent = document.size !== undefined;
  return h(
    'div.document',
    text && h('p.value.report-text', text),
    h(
      'div.actions',
      hasContent && signature && button('Open', 'open'),
      hasContent && button('Download', 'save'),
      title,
      h('span.minor', mediaType, document.size !== undefined && `, ${size(document.size)}`),
      // The sender chose this address, so it is shown and never followed.
      url && h('code', url),
    ),
  );
}
