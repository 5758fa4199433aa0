import type { Routes } from './context.js';

export const metricsRoutes: Routes = (app, { metrics }) => {
  app.get('/metrics', async (_request, reply) => {
    return reply.type(metrics.contentType).send(await metrics.scrape());
  });
};
