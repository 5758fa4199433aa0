import type { Health } from '../store/store.js';
import type { Routes } from './context.js';

/** `GET /health`: whether the store can be written. */
export const healthRoutes: Routes = (app, { store }) => {
  // A probe writes to the store and needs no token, so concurrent requests share one probe.
  let probe: Promise<Health> | undefined;

  // Public, because a load balancer's probe carries no token.
  app.get('/health', { config: { public: true } }, async (_request, reply) => {
    const health = await (probe ??= store.health().finally(() => (probe = undefined)));
    if (health.ok) return { status: 'ok' };
    return reply.code(503).send({ status: 'failing', reason: health.reason });
  });
};
