/** Makes resource ids. Other systems hold them, so the way they are made must never change. */
import { digest } from '../common/digest.js';
import type { Identifier } from './facts.js';

const ID_LENGTH = 20;

/**
 * An identifier as a text that is the same wherever it means the same. Only a universal id is
 * global; a local name, or none, holds within `scope` (see `Placement.scope`).
 */
export function scopedIdentifier(identifier: Identifier, scope: string): string {
  const { name, universalId } = identifier.authority;
  return JSON.stringify(
    universalId === ''
      ? [scope, name.toUpperCase(), identifier.value]
      : [universalId.toUpperCase(), identifier.value],
  );
}

/** The id of an order or a patient. */
export function rootId(
  kind: 'placer' | 'filler' | 'content' | 'patient',
  ...parts: readonly string[]
): string {
  return digest(ID_LENGTH, kind, ...parts);
}

/** Whether an id has the form of an order's or a patient's, or starts with one. */
export function isLedgerId(id: string): boolean {
  return /^[0-9a-f]{20}(?:-|$)/.test(id);
}

/** The patient's id in the ledger's form. Ids of visits start with it, so a client's own id is hashed. */
export function patientStandIn(id: string): string {
  return id.length === ID_LENGTH && isLedgerId(id) ? id : rootId('patient', 'Patient', id);
}

/** The id of the order or patient that a resource was made for. */
export function ownerOf(id: string): string {
  return id.slice(0, ID_LENGTH);
}

/** Whether the id of one of an order's resources has the form of a report's or an observation's. */
export function isResultId(id: string): boolean {
  return /^.{20}-(?:d.{12}|o.{14})$/.test(id);
}

/** The id of a response. An order's first has no responder in it, so that all its messages give one id. */
export function responseId(orderId: string, ...responder: readonly string[]): string {
  return `${orderId}-r${responder.length === 0 ? '' : digest(10, ...responder)}`;
}

/** The id of a request. An order's only one has no code in it, so a result under another code agrees. */
export function testId(orderId: string, codes: readonly string[]): string {
  return `${orderId}-t${codes.length === 0 ? '' : digest(12, ...codes.toSorted())}`;
}

/** What follows the order's id and a hyphen in the id of a report. */
export function reportSuffix(...name: readonly string[]): string {
  return `d${digest(12, ...name)}`;
}

/**
 * What follows the order's id and a hyphen in the id of an observation.
 * A report may have hundreds of observations, and their ids need only differ within its order:
 * two rounds of a multiply-and-shift hash cost a tenth of a SHA-256.
 */
export function observationSuffix(reportSuffix: string, observationKey: string): string {
  const text = reportSuffix + observationKey;
  return `o${sevenDigits(text, 0x9e3779b1)}${sevenDigits(text, 0x85ebca6b)}`;
}

function sevenDigits(text: string, multiplier: number): string {
  let hash = multiplier;
  // One step past the end, so that the last character is mixed as well as the others.
  for (let at = 0; at <= text.length; at++) {
    hash = Math.imul(hash ^ (at < text.length ? text.charCodeAt(at) : 0), multiplier);
    hash ^= hash >>> 15;
  }
  return (hash >>> 4).toString(16).padStart(7, '0');
}
