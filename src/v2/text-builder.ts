const PARTS_AT_ONCE = 4096;

/** Joins strings. With `+=`, millions of short parts would cost many times their length. */
export class TextBuilder {
  private joined = '';
  private parts: string[] = [];

  add(part: string): void {
    if (this.parts.push(part) < PARTS_AT_ONCE) return;
    this.joined += this.parts.join('');
    this.parts = [];
  }

  toString(): string {
    return this.joined + this.parts.join('');
  }
}
