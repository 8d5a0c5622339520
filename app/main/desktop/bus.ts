// A minimal D-Bus client. A bus that is missing behaves like one on which nothing happens.
import dbus from '@homebridge/dbus-native';
import { connect, type Socket } from 'node:net';
import { logFailure } from '../../../core';

const TIMEOUT_MS = 3000;
const SIGNAL = 4;

export interface Address {
  destination: string;
  path: string;
  interface: string;
}

export interface Signal {
  type: number;
  path: string;
  interface: string;
  member: string;
  body?: unknown[];
}

/** Returns the Unix socket of a bus address. Any other address gives /dev/null, since TCP would use the network. */
function socketPath(address: string): string {
  const [, kind, name] = /(?:^|;)unix:(?:[^;]*,)?(path|abstract)=([^,;]+)/.exec(address) ?? [];
  return name ? (kind === 'abstract' ? '\0' : '') + decodeURIComponent(name) : '/dev/null';
}

/**
 * A connection to one D-Bus bus. Its methods never throw: on a missing or broken bus, calls give undefined and no
 * signal arrives.
 */
export class Bus {
  private readonly socket: Socket;
  private readonly client: dbus.MessageBus;
  private readonly lost: Promise<never>;

  constructor(address: string) {
    // The package's types leave this function out.
    const { createClient } = dbus as unknown as { createClient(options: object): dbus.MessageBus };
    this.socket = connect(socketPath(address));
    this.client = createClient({ stream: this.socket, authMethods: ['EXTERNAL'] });
    this.lost = new Promise((_resolve, reject) => this.client.connection.on('error', reject).on('end', reject));
    this.lost.catch(logFailure('connecting to D-Bus'));
  }

  /** Resolves with the first value of the reply, or with undefined if the call fails in any way. */
  async call<Value>(address: Address, member: string, signature = '', ...body: unknown[]): Promise<Value | undefined> {
    const reply = new Promise<Value | undefined>((resolve) => {
      const message = signature ? { ...address, member, signature, body } : { ...address, member };
      this.client.invoke(message, (error, value) => resolve(error ? undefined : value));
      setTimeout(resolve, TIMEOUT_MS, undefined).unref();
    });
    return Promise.race([this.lost, reply]).catch(logFailure('calling over D-Bus'));
  }

  /** Ends the connection. No signal arrives afterwards. */
  close(): void {
    this.socket.destroy();
  }

  /** Reads a property of a D-Bus object. Resolves with undefined if that fails. */
  async property<Value>(address: Address, name: string): Promise<Value | undefined> {
    const properties = { ...address, interface: 'org.freedesktop.DBus.Properties' };
    const variant = await this.call<[unknown, [Value]]>(properties, 'Get', 'ss', address.interface, name);
    return variant?.[1][0];
  }

  /** Calls `listener` with the body of each signal that matches `rule`, which has the keys of a D-Bus match rule. */
  listen(
    rule: { interface: string; member: string; path?: string; sender?: string },
    listener: (body: unknown[]) => void,
  ): void {
    this.client.connection.on('message', (signal: Signal) => {
      const matches = signal.type === SIGNAL && signal.interface === rule.interface && signal.member === rule.member;
      if (matches && (rule.path ?? signal.path) === signal.path) listener(signal.body ?? []);
    });
    const match = Object.entries({ type: 'signal', ...rule }).map(([key, value]) => `${key}='${value}'`);
    const daemon = {
      destination: 'org.freedesktop.DBus',
      path: '/org/freedesktop/DBus',
      interface: 'org.freedesktop.DBus',
    };
    void this.call(daemon, 'AddMatch', 's', match.join(','));
  }
}

// These are read at start, because Chromium later overwrites a bus address that it does not support.
const { DBUS_SESSION_BUS_ADDRESS, DBUS_SYSTEM_BUS_ADDRESS, XDG_RUNTIME_DIR } = process.env;
let session: Bus | undefined;
let system: Bus | undefined;

/** Makes a connection of its own to the user's session bus. */
export const connectToSessionBus = (): Bus =>
  new Bus(DBUS_SESSION_BUS_ADDRESS ?? (XDG_RUNTIME_DIR ? `unix:path=${XDG_RUNTIME_DIR}/bus` : ''));

/** The user's session bus, which is connected on first use. */
export function sessionBus(): Bus {
  session ??= connectToSessionBus();
  return session;
}

/** The system bus, which is connected on first use. */
export function systemBus(): Bus {
  system ??= new Bus(DBUS_SYSTEM_BUS_ADDRESS ?? 'unix:path=/run/dbus/system_bus_socket');
  return system;
}
