const PLAIN = /^([+-]?)(\d*)(?:\.(\d*))?$/;
const TIDY = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

type JsonForm = (text: string) => number | string;
let jsonForm: JsonForm = Number;

/** A decimal that keeps its digits: 1.50 says more about a measurement than 1.5 does. */
export class Decimal {
  /** Always a legal JSON number. */
  private constructor(readonly text: string) {}

  /** Reads a number as v2 and XML Schema write it: `065.88`, `.15`, `+3`, `7.`; no exponent. */
  static parse(text: string): Decimal | undefined {
    if (TIDY.test(text)) return new Decimal(text);
    const [, sign, whole = '', fraction = ''] = PLAIN.exec(text) ?? [];
    if (whole === '' && fraction === '') return undefined;
    const digits = whole.replace(/^0+/, '') || '0';
    return new Decimal((sign === '-' ? '-' : '') + digits + (fraction && `.${fraction}`));
  }

  /** Reads a number as JSON and R4 write it, which may have an exponent. */
  static parseJson(text: string): Decimal | undefined {
    return JSON_NUMBER.test(text) ? new Decimal(text) : undefined;
  }

  toString(): string {
    return this.text;
  }

  /** `JSON.stringify` gives the nearest float. `toJson` gives every digit. */
  toJSON(): number | string {
    return jsonForm(this.text);
  }
}

/** Runs `stringify` with every Decimal taking another form in JSON. */
export function withJsonForm(form: JsonForm, stringify: () => string): string {
  const before = jsonForm;
  jsonForm = form;
  try {
    return stringify();
  } finally {
    jsonForm = before;
  }
}
