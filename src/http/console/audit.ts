/** The console's route that searches the audit log. */
import { searchByOrder, searchByPatient } from '../../console/api/audit.js';
import type { Handlers } from './handler.js';
import { listingOf } from './parameters.js';

export const auditHandlers = {
  async 'POST audit'({ bridge, parameters, audit }) {
    const [patient, order] = [parameters.text('patient'), parameters.text('order')];
    const search = order
      ? await searchByOrder(bridge, order)
      : patient
        ? await searchByPatient(bridge, patient)
        : undefined;
    const { items, next } = await bridge.store.audit.list({
      subjects: search?.subjects,
      actor: parameters.text('actor'),
      action: parameters.text('action'),
      target: parameters.text('target'),
      ...listingOf(parameters),
    });
    // Reading the audit log is audited too: it holds the names that others searched for.
    await audit('search', parameters.target('audit'), search?.matchedIds);
    return {
      items: items.map(({ at, actor, action, target }) => ({ at, actor, action, target })),
      next,
      matches: search?.matches,
      isPartial: search?.isPartial,
    };
  },
} satisfies Partial<Handlers>;
