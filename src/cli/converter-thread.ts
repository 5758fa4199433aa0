/** The entry of a thread that converts messages for a `ConverterPool`, in the order they come. */
import { parentPort, workerData } from 'node:worker_threads';
import type { FileItem } from '../v2/file.js';
import { converterFor, type ConverterOptions } from './converter.js';

const convert = converterFor(workerData as ConverterOptions);
parentPort?.on('message', (item: FileItem) => parentPort?.postMessage(convert(item)));
parentPort?.postMessage('ready');
