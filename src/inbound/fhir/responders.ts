/** Which of an order's responses a write is about. Each responder has a response of its own. */
import { digest } from '../../common/digest.js';
import { toJson } from '../../fhir/json.js';
import type { Resource } from '../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../fhir/values.js';
import type { Party } from '../../ledger/facts.js';
import { compatibleParty } from '../../ledger/parties.js';
import type { OrderState, ResponseState } from '../../ledger/state.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { UNNAMED_AUTHOR, type Author } from './write.js';

/** The party that answers an order in a write. */
export interface Responder {
  /** Its response in the ledger. Absent for a responder that is new to the order. */
  readonly response?: ResponseState;
  /** Its name in the ledger, and in MSH-3 and MSH-4. */
  readonly party: Party;
}

/**
 * Finds who answers, and which stored response is theirs. `written` is the write's response, if it
 * has one.
 */
export function responderOf(
  work: FhirUnitOfWork,
  state: OrderState | undefined,
  written: Resource | undefined,
): Responder {
  const author = partyOf(work.author);
  const [first] = state?.responses ?? [];
  if (state === undefined || first === undefined) return { party: author };
  const storedOf = ({ id }: ResponseState): Resource | undefined => work.workspace.withId(id);
  const partyFor = ({ filler = 0 }: ResponseState): Party => state.fillers[filler] ?? author;
  const who = written && whoIn(work, written);
  const client = clientName(work.author);

  // Responses are matched by their `who`. If either has none, they are matched by the client's name.
  const isTheirs = (response: ResponseState): boolean => {
    const stored = storedOf(response);
    const theirs = stored && whoIn(work, work.before(stored) ?? stored);
    if (who !== undefined && theirs !== undefined) return who === theirs;
    if (client === undefined) return true;
    return response.writtenBy === client || compatibleParty(partyFor(response), author);
  };
  const isWritten = (response: ResponseState): boolean => {
    const stored = storedOf(response);
    return written !== undefined && stored !== undefined && keyOf(stored) === keyOf(written);
  };
  const response =
    state.responses.find(isWritten) ??
    state.responses.find(isTheirs) ??
    (written === undefined || !first.answered ? first : undefined);
  if (response !== undefined) return { response, party: partyFor(response) };

  const isNameTaken = state.responses.some((each) => compatibleParty(partyFor(each), author));
  const hasOwnName = who === undefined || (client !== undefined && !isNameTaken);
  return { party: hasOwnName ? author : partyOf({ ...work.author, facility: who }) };
}

/** `application@facility`, or undefined for a client that sent neither name. */
export function clientName({ application, facility }: Author): string | undefined {
  const isUnnamed =
    application === UNNAMED_AUTHOR.application && facility === UNNAMED_AUTHOR.facility;
  return isUnnamed ? undefined : `${application}@${facility}`.toUpperCase();
}

/** A client as the ledger names a sender. */
export function partyOf({ application, facility }: Author): Party {
  return {
    application: { name: application, universalId: '' },
    facility: { name: facility, universalId: '' },
  };
}

/** The person, organization or device that a response credits, as one text. */
function whoIn({ context }: FhirUnitOfWork, response: Resource): string | undefined {
  const [who] = context.mapper.roles.values(response, 'responder').filter(isElement);
  if (who === undefined) return undefined;
  const { reference, identifier, display } = who;
  const url = textOf(reference);
  if (url?.startsWith('#')) {
    const contained = listOf(response.contained).find(
      (each) => isElement(each) && each.id === url.slice(1),
    );
    return digest(12, toJson(contained ?? null));
  }
  return url ?? textOf(isElement(identifier) ? identifier.value : display);
}
