/** The attachments of a resource: what they are, and their content. */
import type { Element } from '../../../fhir/resource.js';
import { textOf } from '../../../fhir/values.js';
import type { FileContent } from '../../routes/common.js';
import type { DocumentView } from '../../routes/records.js';
import { shorten } from '../views.js';
import { LONGEST_SHOWN } from './elements.js';

const EXTENSIONS: Partial<Record<string, string>> = {
  'application/pdf': 'pdf',
  'application/rtf': 'rtf',
  'text/rtf': 'rtf',
  'text/plain': 'txt',
  'image/png': 'png',
  'image/jpeg': 'jpg',
  'image/gif': 'gif',
  'image/tiff': 'tif',
};

/** An attachment's title, type and size, with its content if that is plain text. */
export function documentView(attachment: Element, index: number): DocumentView {
  const [data, url] = [textOf(attachment.data), textOf(attachment.url)];
  const text = plainTextIn(attachment);
  return {
    number: index + 1,
    title: shorten(textOf(attachment.title) ?? ''),
    mediaType: shorten(mediaTypeOf(attachment)),
    size: data === undefined ? undefined : Buffer.byteLength(data, 'base64'),
    text: text && shorten(text, LONGEST_SHOWN),
    url: url && shorten(url),
  };
}

/** The content of an attachment that is plain text. */
export function plainTextIn(attachment: Element): string | undefined {
  const data = textOf(attachment.data);
  if (data === undefined || mediaTypeOf(attachment) !== 'text/plain') return undefined;
  const bytes = Buffer.from(data, 'base64');
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString('latin1');
  }
}

/**
 * An attachment as a file, if it has content. The sender chooses the media type, so only a type
 * that cannot run code gets its usual extension.
 */
export function documentFile(
  attachment: Element | undefined,
  name: string,
): FileContent | undefined {
  const base64 = textOf(attachment?.data);
  if (attachment === undefined || base64 === undefined) return undefined;
  return { name: `${name}.${EXTENSIONS[mediaTypeOf(attachment)] ?? 'bin'}`, base64 };
}

function mediaTypeOf({ contentType }: Element): string {
  return (textOf(contentType) ?? '').replace(/;.*/s, '').trim().toLowerCase();
}
