/** Where the parts of a bridge are put together, replaced by a reload, and stopped. */
import { InputBudget } from '../common/input-budget.js';
import { BridgeError, describeProblem } from '../common/problem.js';
import type { HttpContext } from '../http/context.js';
import type { HttpServer, HttpServerOptions } from '../http/server.js';
import { watchFolder } from '../inbound/files/watcher.js';
import { loadSenderTables } from '../inbound/v2/senders.js';
import { listen, type Listener } from '../mllp/listener.js';
import { Outbox } from '../outbox/outbox.js';
import { Subscriptions } from '../outbox/subscriptions/subscriptions.js';
import type { Store } from '../store/store.js';
import { loadConfiguration, type Configuration, type Services } from './configuration.js';
import { consoleContext } from './console.js';
import { Log } from './log.js';
import { Metrics } from './metrics.js';
import { PartsMonitor } from './monitor.js';
import { resolveSettings, type NamedListener, type ResolvedSettings } from './resolve.js';
import { checkReloadable, IntakeSwitch } from './reload.js';
import { startRetention } from './retention.js';
import type { Settings } from './settings.js';
import { subscriptionPolicy } from './subscription-policy.js';

/** Something that uses the store, and so is closed before it. */
interface Part {
  close(): Promise<void>;
}

/** An MLLP listener, with the port that it got. */
export interface BoundListener {
  readonly name: string;
  readonly host: string;
  readonly port: number;
}

interface Addresses {
  readonly listeners: readonly BoundListener[];
  readonly mllpPort?: number;
  readonly httpPort: number;
  readonly url: string;
}

/** A started bridge. It owns the store, the listeners, the drop folders and the outbox. */
export class RunningBridge {
  private readonly parts: Part[] = [];
  /** The modules in use, and those that a reload has replaced while they still have work. */
  private readonly modules = new Set<Part>();
  private readonly intake: IntakeSwitch;
  private readonly monitor: PartsMonitor;
  private readonly inputBudget: InputBudget;
  private http: HttpServer | undefined;
  /** Reloads run one after another, and a stop waits for them. */
  private reloading: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly services: Services,
    private configuration: Configuration,
    private readonly rereadSettings: () => Settings,
  ) {
    this.intake = new IntakeSwitch(configuration.intake);
    this.inputBudget = new InputBudget(configuration.settings.limits.inputBytes);
    this.monitor = new PartsMonitor(services.outbox);
    if (configuration.modules) this.modules.add(configuration.modules);
  }

  /** Takes over the store, and closes it if the start fails. */
  static async start(
    settings: Settings,
    resolved: ResolvedSettings,
    store: Store,
    rereadSettings: () => Settings,
  ): Promise<[RunningBridge, Addresses]> {
    let bridge: RunningBridge | undefined;
    try {
      const [log, metrics] = [new Log(settings.logLevel), new Metrics(resolved)];
      const outbox = new Outbox({
        store,
        destinations: resolved.destinations,
        receive: (bytes, origin) => (bridge as RunningBridge).intake.receive(bytes, origin),
        mapperFor: (sent) => (bridge as RunningBridge).configuration.intake.mapperFor(sent),
        observe(attempt) {
          log.delivery(attempt);
          metrics.delivery(attempt);
        },
      });
      const subscriptions = new Subscriptions(store, subscriptionPolicy(settings), outbox);
      const services = { store, outbox, subscriptions, log, metrics };
      bridge = new RunningBridge(
        services,
        await loadConfiguration(settings, resolved, services),
        rereadSettings,
      );
      const addresses = await bridge.open();
      bridge.logWarnings();
      log.started({ release: store.release, ...addresses });
      return [bridge, addresses];
    } catch (error) {
      await (bridge ? bridge.stop() : store.close());
      throw error;
    }
  }

  /** See `Bridge.reload`. */
  readonly reload = (): Promise<readonly string[]> => {
    const reloaded = this.reloading.then(() => this.reloadNow());
    this.reloading = reloaded.catch(() => undefined);
    return reloaded;
  };

  readonly close = (): Promise<void> =>
    (this.closing ??= this.reloading
      .then(() => this.stop())
      .then(() => this.services.log.stopped()));

  /**
   * Starts to listen and to deliver. Each part joins `parts` as soon as it is open, so that a later
   * failure can close it.
   */
  private async open(): Promise<Addresses> {
    const { store, outbox, subscriptions, log } = this.services;
    const { settings, resolved } = this.configuration;
    const { charset, limits, retention } = settings;
    const { intake, monitor, parts, inputBudget } = this;

    const { listenHttp } = await import('../http/server.js');
    const http = (this.http = await listenHttp(...this.httpOf(this.configuration)));
    parts.push(http);

    const listeners = [];
    for (const options of resolved.listeners) {
      const listener = await this.listenMllp(options);
      parts.push(listener);
      monitor.openListeners.set(options.name, listener);
      listeners.push({ name: options.name, host: options.host, port: listener.status().port });
    }

    for (const drop of settings.drop ?? []) {
      const folder = await watchFolder({
        ...drop,
        intake,
        release: store.release,
        charset,
        limits,
        inputBudget,
        leases: store.leases,
        onEvent: (event) => log.drop(drop.folder, event),
      });
      parts.push(folder);
      monitor.openFolders.push(folder);
    }

    parts.push(subscriptions);
    await subscriptions.start();
    outbox.start();
    parts.push({ close: () => outbox.stop() });
    if (retention) parts.push(startRetention(store.log, retention.days, log));

    const mllpPort = (listeners.find(({ name }) => name === 'mllp') ?? listeners[0])?.port;
    return { listeners, mllpPort, httpPort: http.port, url: http.url };
  }

  private listenMllp(options: NamedListener): Promise<Listener> {
    const { name } = options;
    return listen(
      {
        ...options,
        inputBudget: this.inputBudget,
        onEvent: (event) => this.services.log.connection(name, event),
      },
      async ({ bytes, peer, refusal }) => {
        const receipt = await this.intake.receive(bytes, {
          door: 'mllp',
          source: name,
          peer,
          refusal,
        });
        return { replies: receipt.replies, stored: !receipt.unavailable };
      },
    );
  }

  private httpOf({
    settings,
    resolved,
    mapper,
    modules,
    intake,
    writes,
  }: Configuration): [HttpServerOptions, HttpContext] {
    const { store, subscriptions, log, metrics } = this.services;
    const { monitor, reload } = this;
    const options: HttpServerOptions = {
      ...resolved.http,
      reload,
      onAnswer(answer) {
        log.answer(answer);
        metrics.answer(answer);
      },
      onFault: (fault) => log.fault(fault),
    };
    const context: HttpContext = {
      store,
      intake,
      writes,
      tableTypes: [{ mappings: undefined }, ...(settings.senders ?? [])].flatMap(
        ({ mappings }) => mapper.forSender(mappings).roles.resourceTypes,
      ),
      subscriptions,
      limits: settings.limits,
      inputBudget: this.inputBudget,
      console: consoleContext(settings, mapper, { store, intake, monitor }),
      metrics: { contentType: metrics.contentType, scrape: () => metrics.scrape(store, monitor) },
      modules: modules?.api,
      publicUrl: settings.http.publicUrl,
    };
    return [options, context];
  }

  private async reloadNow(): Promise<string[]> {
    const { log } = this.services;
    try {
      if (this.closing) throw new BridgeError(207, 'the bridge is stopping');
      await this.replaceConfiguration();
    } catch (error) {
      if (error instanceof BridgeError) log.reloadFailed(error.message);
      else log.fault(error);
      this.monitor.noteReload(error instanceof BridgeError ? error.message : 'an internal error');
      throw error;
    }
    this.monitor.noteReload();
    log.reloaded(this.configuration.settings.logLevel);
    return this.logWarnings();
  }

  /**
   * Loads the new configuration and switches to it. Every step that can fail comes before the
   * switch.
   */
  private async replaceConfiguration(): Promise<void> {
    const { services, configuration: old } = this;
    const settings = this.rereadSettings();
    checkReloadable(old.settings, settings, services.store.release);
    const next = await loadConfiguration(settings, resolveSettings(settings), services);
    const useNewRoutes = await (this.http as HttpServer)
      .prepare(...this.httpOf(next))
      .catch(async (error: unknown) => {
        await next.modules?.close();
        throw error;
      });

    this.configuration = next;
    services.subscriptions.policy = subscriptionPolicy(settings);
    services.metrics.addDestinations(next.resolved.destinations);
    if (next.modules) this.modules.add(next.modules);
    for (const listener of next.resolved.listeners) {
      this.monitor.openListeners.get(listener.name)?.reconfigure(listener);
    }
    const oldRequestsAnswered = useNewRoutes();
    await Promise.all([
      services.outbox.setDestinations(next.resolved.destinations),
      this.intake.replace(next.intake),
    ]);
    // Not awaited: one of the old requests may be the one that asked for this reload.
    void oldRequestsAnswered.then(async () => {
      if (old.modules && this.modules.delete(old.modules)) await old.modules.close();
    });
  }

  private logWarnings(): string[] {
    const { settings, resolved, mapper, modules } = this.configuration;
    const ofTables = loadSenderTables(mapper, settings.senders);
    const warnings = [...resolved.warnings, ...ofTables, ...(modules?.warnings ?? [])];
    for (const warning of warnings) this.services.log.setting(warning);
    return warnings.map((warning) => describeProblem(warning));
  }

  private async stop(): Promise<void> {
    const { store, log } = this.services;
    // The modules go last, because the orders in hand are still to be screened.
    for (const group of [this.parts, this.modules]) {
      const closed = await Promise.allSettled(Array.from(group, (part) => part.close()));
      for (const result of closed) if (result.status === 'rejected') log.fault(result.reason);
    }
    await store.close();
  }
}
