/** The XML namespace of FHIR. */
export const FHIR_NAMESPACE = 'http://hl7.org/fhir';

const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

// Each matches all but the characters that may stand as they are. A parser turns a bare tab or line
// break in an attribute into a space, and a bare CR in text into LF.
const IN_ATTRIBUTE = /[^ !#-%'-;=?-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const IN_TEXT = /[^\t\n -%'-;=?-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** XML 1.0 cannot hold other control characters, or half a surrogate pair, even as references. */
function escapeCharacter(character: string): string {
  return ESCAPES[character] ?? '\ufffd';
}

/** Escapes the text of an XML element. */
export function escapeXmlText(text: string): string {
  return text.replace(IN_TEXT, escapeCharacter);
}

/** An escaped attribute with its leading space: ` name="value"`. */
export function xmlAttribute(name: string, value: string): string {
  return ` ${name}="${value.replace(IN_ATTRIBUTE, escapeCharacter)}"`;
}

/** Collects a document, one tag a line if it is to be pretty. `attributes` are already escaped. */
export class XmlOutput {
  text = '<?xml version="1.0" encoding="UTF-8"?>';
  #lineStart: string;

  constructor(private readonly pretty: boolean) {
    this.#lineStart = pretty ? '\n' : '';
  }

  markup(markup: string): void {
    this.text += this.#lineStart + markup;
  }

  leaf(name: string, attributes: string, text = ''): void {
    const start = `<${name}${attributes}`;
    this.markup(text === '' ? `${start}/>` : `${start}>${escapeXmlText(text)}</${name}>`);
  }

  parent(name: string, attributes: string, writeChildren: () => void): void {
    const lineStart = this.#lineStart;
    this.markup(`<${name}${attributes}>`);
    if (this.pretty) this.#lineStart += '  ';
    writeChildren();
    this.#lineStart = lineStart;
    this.markup(`</${name}>`);
  }
}
