import { Option, type Command } from 'commander';
import { addMappingOptions, collect } from './options.js';
import type { OrderSetFlags } from './order-set-file.js';

export function define(program: Command): void {
  const command = program
    .command('order-set')
    .description("show an order set's tree, or with a patient make its orders")
    .argument('<file>', 'an OrderSet, as JSON or XML')
    .option('--select <item>', 'an item by identifier, number or title; may be repeated', collect)
    .option('--omit <item[=reason]>', 'leave out a prechecked or required item', collect)
    .option('--patient <file>', 'a Patient, a Bundle with one, or v2 orders or results for one')
    .option('--practitioner <file>', 'the Practitioner who orders')
    .option('--group <number>', 'the placer group number (default: a new one)')
    .addOption(
      new Option('--format <format>', 'FHIR as json or xml (default: json), or v2').choices([
        'json',
        'xml',
        'v2',
      ]),
    )
    .option('--v2 <version>', 'write v2 of this version (default: 2.5.1)')
    .option('--sender <application|facility>', 'MSH-3 and MSH-4')
    .option('--receiver <application|facility>', 'MSH-5 and MSH-6')
    .option('--modules <dir>', 'where its libraries are (default: beside it)', collect);
  addMappingOptions(command).action(async (file: string, flags: OrderSetFlags) => {
    const { runOrderSet } = await import('./order-set-file.js');
    await runOrderSet(file, flags);
  });
}
