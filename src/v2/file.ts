import { DEFAULT_LIMITS } from '../common/limits.js';
import type { Warn } from '../common/problem.js';
import { isWide } from './charset.js';
import { asBuffer, readSignature, forcedCharset } from './decode.js';
import { Collector, type FileItem, type Splitter } from './file-items.js';
import { PipeSplitter } from './file-pipes.js';
import { XmlSplitter } from './file-xml.js';
import { iconv } from './iconv.js';
import type { ParseOptions } from './parse.js';
import { isXml, XML_SNIFF_LENGTH } from './xml.js';

export type { FileItem };

interface SplitOptions extends ParseOptions {
  /** Receives problems of the file as a whole, such as a wrong count in a trailer. */
  readonly warn: Warn;
}

const SIGNATURE_BYTES = 4;
/** A large chunk is split in steps of this size, so that few messages are in memory at once. */
const STEP_BYTES = 64 * 1024;

/**
 * The messages of a file or stream, in order, holding one at a time. A broken message is an item
 * like any other, for `parse` to refuse. An input with no message gives nothing.
 */
export async function* splitMessages(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: SplitOptions,
): AsyncGenerator<FileItem> {
  const limit = options.limits?.messageBytes ?? DEFAULT_LIMITS.messageBytes;
  const collector = new Collector(limit, options.warn);
  const source = new ByteText(options.charset);
  const splitter = new EitherSplitter(collector);
  const ready = (): FileItem[] => {
    const { charset } = source;
    const items = collector.ready.splice(0);
    return charset === undefined ? items : items.map((item) => ({ ...item, charset }));
  };
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += STEP_BYTES) {
      splitter.write(source.write(asBuffer(chunk.subarray(at, at + STEP_BYTES))));
      for (const item of ready()) yield item;
    }
  }
  splitter.write(source.end());
  splitter.end();
  for (const item of ready()) yield item;
}

/**
 * Turns chunks into Latin-1 text, one character a byte, without the byte-order mark. UTF-16 and
 * UTF-32 become UTF-8 first.
 */
class ByteText {
  charset: string | undefined;
  private start: Buffer | undefined = Buffer.alloc(0);
  private wide: { write(bytes: Buffer): string; end(): string | undefined } | undefined;
  /** Half a surrogate pair, which cannot be written as UTF-8 until its other half comes. */
  private surrogate = '';

  constructor(private readonly chosen: string | undefined) {}

  write(bytes: Buffer): string {
    if (this.start === undefined) return this.convert(bytes);
    this.start = Buffer.concat([this.start, bytes]);
    return this.start.length < SIGNATURE_BYTES ? '' : this.begin(this.start);
  }

  end(): string {
    const text = this.start === undefined ? '' : this.begin(this.start);
    return text + utf8Bytes(this.surrogate + (this.wide?.end() ?? ''));
  }

  private begin(start: Buffer): string {
    const signature = readSignature(start);
    this.charset = forcedCharset(signature, this.chosen);
    if (this.charset !== undefined && isWide(this.charset)) {
      this.wide = iconv().getDecoder(this.charset);
      this.charset = 'utf-8';
    }
    this.start = undefined;
    return this.convert(start.subarray(signature?.markLength));
  }

  private convert(bytes: Buffer): string {
    if (this.wide === undefined) return bytes.toString('latin1');
    const text = this.surrogate + this.wide.write(bytes);
    this.surrogate = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return utf8Bytes(text.slice(0, text.length - this.surrogate.length));
  }
}

function utf8Bytes(text: string): string {
  return Buffer.from(text).toString('latin1');
}

/** Waits until the start of the input shows whether it is pipes or XML. */
class EitherSplitter implements Splitter {
  private start = '';
  private chosen: Splitter | undefined;

  constructor(private readonly collector: Collector) {}

  write(text: string): void {
    if (this.chosen !== undefined) return this.chosen.write(text);
    this.start += text;
    if (this.start.length >= XML_SNIFF_LENGTH || /^\s*[^\s<]/.test(this.start)) this.choose();
  }

  end(): void {
    (this.chosen ?? this.choose()).end();
  }

  private choose(): Splitter {
    this.chosen = new (isXml(this.start) ? XmlSplitter : PipeSplitter)(this.collector);
    this.chosen.write(this.start);
    return this.chosen;
  }
}
