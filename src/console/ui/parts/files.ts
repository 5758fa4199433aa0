/** Saves or opens content that the page has fetched. A plain link could not carry the token. */
import { h } from '../dom.js';

/** How long a new tab has to load a document before its address is given up. */
const OPENING_MS = 60_000;

export function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export function save(name: string, content: BlobPart): void {
  const address = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  h('a', { href: address, download: name }).click();
  URL.revokeObjectURL(address);
}

/** The new tab has this page's origin, so `mediaType` must be one that cannot run scripts. */
export function openInTab(content: BlobPart, mediaType: string): void {
  const address = URL.createObjectURL(new Blob([content], { type: mediaType }));
  window.open(address, '_blank', 'noopener');
  setTimeout(() => URL.revokeObjectURL(address), OPENING_MS);
}
