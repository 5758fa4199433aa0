/** Shares a long run's messages between this thread and one for each further core. */
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { FileItem } from '../v2/file.js';
import {
  converterFor,
  type Converted,
  type Converter,
  type ConverterOptions,
} from './converter.js';

/** Threads start only after this much input, since a shorter run would not gain from them. */
const THREADS_AFTER_BYTES = 2 * 1024 * 1024;
/** The most threads to start. Each has a heap and tables of its own. */
const MOST_THREADS = 2;
const YOUNG_HEAP_MB = 12;
/** How much input is queued for a thread: enough to keep it busy while this one converts too. */
const BACKLOG_BYTES = 256 * 1024;

/** Converts each message on a worker thread that has room, else on this one. */
export class ConverterPool {
  readonly #convert: Converter;
  #threads: ConverterThread[] | undefined;
  #bytes = 0;

  /** @throws BridgeError for a fault in the tables. */
  constructor(private readonly options: ConverterOptions) {
    this.#convert = converterFor(options);
  }

  convert(item: FileItem): Converted | Promise<Converted> {
    if (item.error !== undefined || item.bytes.length > BACKLOG_BYTES) return this.#convert(item);
    if ((this.#bytes += item.bytes.length) > THREADS_AFTER_BYTES) {
      const length = Math.min(availableParallelism() - 1, MOST_THREADS);
      this.#threads ??= Array.from({ length }, () => new ConverterThread(this.options));
    }
    return this.#threads?.find((thread) => thread.hasRoom)?.convert(item) ?? this.#convert(item);
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads?.map((thread) => thread.close()) ?? []);
  }
}

interface PendingConversion {
  readonly bytes: number;
  resolve(converted: Converted): void;
  reject(error: unknown): void;
}

class ConverterThread {
  readonly #worker: Worker;
  readonly #pending: PendingConversion[] = [];
  #backlog = 0;
  #isReady = false;

  constructor(workerData: ConverterOptions) {
    this.#worker = new Worker(new URL('./converter-thread.js', import.meta.url), {
      workerData,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    this.#worker.on('message', (answer: Converted | 'ready') => {
      if (answer === 'ready') return void (this.#isReady = true);
      const conversion = this.#pending.shift() as PendingConversion;
      this.#backlog -= conversion.bytes;
      conversion.resolve(answer);
    });
    this.#worker.on('error', (error) => {
      this.#isReady = false;
      for (const conversion of this.#pending.splice(0)) conversion.reject(error);
    });
  }

  get hasRoom(): boolean {
    return this.#isReady && this.#backlog < BACKLOG_BYTES;
  }

  convert({ number, line, bytes, charset }: FileItem): Promise<Converted> {
    this.#backlog += bytes.length;
    // A small Buffer is a view of a larger one, all of which would be copied.
    const own = new Uint8Array(bytes);
    this.#worker.postMessage({ number, line, bytes: own, charset }, [own.buffer]);
    return new Promise((resolve, reject) => {
      this.#pending.push({ bytes: bytes.length, resolve, reject });
    });
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }
}
