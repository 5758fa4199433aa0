import type { Routes } from './context.js';

/** `GET /metrics`, in Prometheus's text format. */
export const metricsRoutes: Routes = (app, { metrics }) => {
  app.get('/metrics', async (_request, reply) => {
    return reply.type(metrics.contentType).send(await metrics.scrape());
  });
};
