// The boot stage. It can be cut off anywhere, and finds its place again from what the partitions hold.
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { decryptOn, encryptOn, resumeOn } from '../rewrite/in-place';
import type { Direction } from '../rewrite/progress';
import type { Credentials } from '../format/credentials';
import { couldBeHeader, isUnfinished } from '../format/header';
import { GROUP_BYTES, HEADER_BYTES, OVERHEAD_BYTES } from '../format/layout';
import { isBeingConverted } from '../volume/conversion-mark';
import { wholeDataArea } from '../volume/extent';
import { lockHost } from '../volume/gate';
import { restoreFromBackup } from '../volume/header-restore';
import { volumeKeyOf, wipeOpened } from '../volume/header-search';
import type { Host } from '../volume/host';
import { attemptsOn, derivationsFor, searchWithCredentials, unlock, type OpenedHeader } from '../volume/unlock';
import { openHiddenSystem } from './hidden/search';
import { extUuid, plainBytes } from './partitions';
import { filesystemLimit } from './plan';
import type { Outcome, RescueJob, SystemPartition, SystemRecord, SystemSwap, SystemVolume } from './record';
import type { EarlyMachine, Person } from './surroundings';
import { encryptedSwapState, encryptSwap, makePlainSwap, plainSwapState, swapKey } from './swap';

const PRETEST_TRIES = 3;

/** A conversion's first and last steps leave the filesystem showing. */
const mayBeConverting = (host: Host): boolean =>
  (plainBytes(host) ?? 0) <= host.size - OVERHEAD_BYTES &&
  couldBeHeader(host.read(HEADER_BYTES, host.size - GROUP_BYTES));

interface Opened {
  header: OpenedHeader;
  credentials: Credentials;
}

/** 'hidden' is never written down. */
type Ending = Outcome | 'hidden';

class BootStage {
  /** As they were last typed. */
  private credentials?: Credentials;
  private readonly secrets: Uint8Array[] = [];
  private readonly headers: OpenedHeader[] = [];
  /** The volumes that are encrypted. */
  private readonly opened = new Map<SystemVolume, Opened>();
  private volumes: SystemVolume[] = [];
  private swaps: SystemSwap[] = [];
  private resumed?: Direction;
  private readonly operation: Operation;

  constructor(
    private readonly record: SystemRecord,
    private readonly machine: EarlyMachine,
    private readonly person: Person,
    private readonly rescue?: RescueJob,
  ) {
    this.operation = { onProgress: (progress) => person.onProgress?.(progress) };
  }

  private get root(): SystemVolume {
    return this.record.volumes[0];
  }

  async run(): Promise<Ending> {
    while (!(await this.hasRoot())) {
      this.person.tell('missing', '/');
      // While a decoy is being installed, only a Rescue Disk leads to the hidden system.
      if (this.rescue && (await this.ask('unlock')) && (await this.tryHidden())) return 'hidden';
    }
    await this.findPartitions();
    if (this.record.intent === 'make-room') return this.makeRoom();
    if (this.rescue === 'headers') await this.restoreHeaders();
    const wantsPlain = this.record.intent === 'decrypt' || this.rescue === 'decrypt';
    const isUntouched = await this.every(this.volumes, (host) => plainBytes(host) !== undefined);
    if (isUntouched && !wantsPlain && !this.rescue) {
      const refusal = await this.pretest();
      if (refusal) return refusal;
      this.resumed = 'encrypt';
    }
    // Starting a plain system from an old Rescue Disk neither begins nor undoes anything.
    const onlyStarts = isUntouched && !wantsPlain && this.rescue !== undefined;
    for (const volume of this.volumes) if (await this.open(volume, isUntouched)) return 'hidden';

    // Both ways begin with root, so root says which of them was under way.
    if (this.opened.has(this.root)) {
      const decrypts =
        wantsPlain && !this.resumed && (await this.mayConvert()) && (await this.person.confirmDecryption());
      if (!decrypts) return this.finishEncrypted();
    } else if (this.resumed === 'encrypt') return this.finishEncrypted();
    return onlyStarts && !this.resumed ? 'postponed' : this.finishPlain();
  }

  wipe(): void {
    for (const secret of this.secrets) secret.fill(0);
    this.headers.forEach(wipeOpened);
  }

  private async hasRoot(): Promise<boolean> {
    const { machine, root, record } = this;
    if (!(await machine.has(root))) return false;
    return !this.rescue || ((await machine.read(root, extUuid)) ?? record.rootUuid) === record.rootUuid;
  }

  /** The system can start without any but root. */
  private async findPartitions(): Promise<void> {
    const { record, machine, person } = this;
    for (const volume of record.volumes) {
      if (await machine.has(volume)) this.volumes.push(volume);
      else person.tell('missing', volume.mountPoint);
    }
    for (const swap of record.swaps) {
      if ((await machine.has(swap)) && (await machine.read(swap, (host) => host.size === swap.bytes)))
        this.swaps.push(swap);
    }
  }

  private async every<Partition extends SystemVolume | SystemSwap>(
    partitions: Partition[],
    test: (host: Host, partition: Partition) => Promise<boolean> | boolean,
  ): Promise<boolean> {
    for (const partition of partitions) {
      if (!(await this.machine.read(partition, (host) => test(host, partition)))) return false;
    }
    return true;
  }

  /** A hibernated system expects to find its disks as it left them. */
  private async mayConvert(): Promise<boolean> {
    const keys = this.opened.get(this.root)?.header;
    const isAwake = await this.every(this.swaps, async (host, swap) => {
      const state = keys
        ? await withSecret(await swapKey(volumeKeyOf(keys), swap), (key) => encryptedSwapState(host, key))
        : plainSwapState(host);
      return state !== 'hibernated';
    });
    if (!isAwake) this.person.tell('hibernated');
    return isAwake;
  }

  /** The one step that a power cut can ruin. */
  private async shrink(volumes: SystemVolume[]): Promise<boolean> {
    for (const volume of volumes) {
      const limit = filesystemLimit(volume.bytes);
      if ((await this.machine.read(volume, plainBytes))! <= limit) continue;
      if (this.machine.isOnBattery()) return (this.person.tell('on-battery'), false);
      this.person.tell('shrinking', volume.mountPoint);
      await this.machine.shrink(volume, limit);
    }
    return true;
  }

  private async makeRoom(): Promise<Outcome> {
    return (await this.mayConvert()) && (await this.shrink([this.root])) ? 'room-made' : 'postponed';
  }

  private async ask(occasion: 'unlock' | 'pretest'): Promise<Credentials | undefined> {
    const typed = await this.person.password(occasion);
    if (typed) this.secrets.push(typed.password);
    return (this.credentials = typed && { ...typed, kdf: this.record.kdfs[0] });
  }

  private kept(opened?: OpenedHeader | null): OpenedHeader | undefined {
    if (opened) this.headers.push(opened);
    return opened ?? undefined;
  }

  private async openSaved(saved: Buffer, volume: SystemVolume): Promise<OpenedHeader | undefined> {
    const at = this.record.volumes.indexOf(volume) * HEADER_BYTES;
    const place = { kind: 'normal', copy: 'primary', stored: saved.subarray(at, at + HEADER_BYTES) } as const;
    const attempts = attemptsOn([place], derivationsFor(this.credentials!));
    const search = (host: Host): Promise<OpenedHeader | null> =>
      searchWithCredentials(host, this.credentials!, [attempts], {}).catch(asMiss);
    return this.kept(await this.machine.read(volume, search));
  }

  /** Follows every miss on root, on every system. */
  private async tryHidden(): Promise<boolean> {
    const [{ machine, record }, credentials] = [this, this.credentials!];
    const partition = await machine.neighbour();
    const search = (host?: Host): Promise<OpenedHeader | null | undefined> =>
      openHiddenSystem(host, credentials, record.kdfs).catch(asMiss);
    const header = this.kept(await (partition ? machine.read(partition, search) : search()));
    if (header) await machine.loadHidden({ partition: partition!, header, credentials });
    return header !== undefined;
  }

  /** Undefined once everything is ready for the conversion. */
  private async pretest(): Promise<Ending | undefined> {
    const { machine, person, root } = this;
    if (!(await this.mayConvert())) return 'postponed';
    const saved = await machine.savedHeaders();
    if (!saved) return 'undone';
    let opened: OpenedHeader | undefined;
    for (let tries = 0; !opened && (await this.ask('pretest'));) {
      opened = await this.openSaved(saved, root);
      if (!opened && (await this.tryHidden())) return 'hidden';
      if (!opened) person.tell('wrong-password');
      if (!opened && ++tries === PRETEST_TRIES) return 'pretest-failed';
    }
    if (opened) {
      // This initramfs has to be able to open what it is about to make.
      const area = { start: GROUP_BYTES, size: GROUP_BYTES };
      await machine.rehearse(root, { cipher: opened.cipher, masterKeys: volumeKeyOf(opened), area });
    }
    const choice = await person.chooseAfterPretest(opened !== undefined);
    if (choice !== 'encrypt') return choice === 'undo' ? 'undone' : 'postponed';
    return (await this.shrink(this.volumes)) ? undefined : 'postponed';
  }

  private convert<Result>(partition: SystemPartition, use: (host: Host) => Promise<Result>): Promise<Result> {
    return this.person.pausable((rest) =>
      this.machine.change(partition, (host) =>
        use(Object.assign(Object.create(host) as Host, { flush: () => host.flush().then(rest) })),
      ),
    );
  }

  /** A Rescue Disk does not know what the derivation has been changed to since its day. */
  private async unlock(volume: SystemVolume): Promise<Opened | undefined> {
    for (const kdf of [...this.record.kdfs, ...(this.rescue ? [undefined] : [])]) {
      const credentials = { ...this.credentials!, kdf };
      const search = (host: Host): Promise<OpenedHeader | null> =>
        unlock(host, credentials, { kind: 'normal' }, {}).catch(asMiss);
      const header = this.kept(await this.machine.read(volume, search));
      if (header) return { header, credentials };
    }
    return undefined;
  }

  private async tryCredentials(volume: SystemVolume): Promise<boolean> {
    let opened = await this.unlock(volume);
    if (!opened) return false;
    const { header, credentials } = opened;
    if (isUnfinished(header.header) || (await this.machine.read(volume, (host) => isBeingConverted(host, header)))) {
      this.person.tell('resuming', volume.mountPoint);
      this.resumed = await this.convert(volume, (host) => resumeOn(host, { credentials }, this.operation));
      opened = this.resumed === 'encrypt' ? await this.unlock(volume) : undefined;
    }
    if (opened) this.opened.set(volume, opened);
    return true;
  }

  /** Unlocks it, and finishes a conversion that it is in. */
  private async open(volume: SystemVolume, mayGoWithout: boolean): Promise<'hidden' | undefined> {
    const isPlain = (await this.machine.read(volume, plainBytes)) !== undefined;
    if (isPlain && !(await this.machine.read(volume, mayBeConverting))) return;
    if (this.credentials) {
      // What looks like a header may be only the remains of a file.
      if ((await this.tryCredentials(volume)) || isPlain) return;
      this.person.tell('other-password', volume.mountPoint);
    }
    for (;;) {
      if (!(await this.ask('unlock'))) {
        if (isPlain && mayGoWithout) return;
        if (volume !== this.root) return void (this.volumes = this.volumes.filter((other) => other !== volume));
      } else if ((await this.tryCredentials(volume)) || isPlain) return;
      else if (volume === this.root && (await this.tryHidden())) return 'hidden';
      else this.person.tell('wrong-password');
    }
  }

  private async restoreHeaders(): Promise<void> {
    const saved = (await this.machine.savedHeaders())!;
    for (const volume of this.volumes) {
      if (await this.machine.read(volume, plainBytes)) continue;
      let opened = this.credentials && (await this.openSaved(saved, volume));
      while (!opened) {
        if ((await this.ask('unlock')) && !(opened = await this.openSaved(saved, volume)))
          this.person.tell('wrong-password');
      }
      await this.machine.change(volume, async (host) => {
        using lock = await lockHost(host, { intent: 'restore-header' }, {});
        await restoreFromBackup(lock, opened, { credentials: this.credentials! });
      });
      this.person.tell('headers-restored', volume.mountPoint);
    }
  }

  private async encrypt(volume: SystemVolume, saved: Buffer): Promise<void> {
    const prepared = await this.openSaved(saved, volume);
    if (!prepared || !(await this.shrink([volume]))) return;
    const { cipher, wipePasses } = this.record;
    const request = { cipher, wipePasses, credentials: this.credentials!, masterKeys: volumeKeyOf(prepared) };
    this.person.tell('encrypting', volume.mountPoint);
    await this.convert(volume, async (host) => {
      if (host.size !== volume.bytes) throw new CofferError('system-changed', { path: volume.mountPoint });
      await encryptOn(host, request, this.operation);
    });
    this.opened.set(volume, { header: prepared, credentials: request.credentials });
  }

  /** A partition that shows no swap, plain or encrypted, has been put to another use and is left alone. */
  private async withEachSwap(
    root: Opened,
    use: (swap: SystemSwap, key: Uint8Array, isEncrypted: boolean) => Promise<void>,
  ): Promise<void> {
    for (const swap of this.swaps) {
      await withSecret(await swapKey(volumeKeyOf(root.header), swap), async (key) => {
        const isEncrypted = (await this.machine.read(swap, (host) => encryptedSwapState(host, key))) !== undefined;
        if (isEncrypted || (await this.machine.read(swap, plainSwapState))) await use(swap, key, isEncrypted);
      });
    }
  }

  private async finishEncrypted(): Promise<Outcome> {
    const { machine } = this;
    const plain = this.volumes.filter((volume) => !this.opened.has(volume));
    // Without them the set-up is over, and a plain partition is someone's own doing.
    const saved =
      plain.length > 0 && !this.rescue && (await this.mayConvert()) ? await machine.savedHeaders() : undefined;
    for (const volume of saved ? plain : []) await this.encrypt(volume, saved!);
    const root = this.opened.get(this.root);
    if (!root) return 'postponed';

    for (const [volume, { header }] of this.opened) {
      const area = await machine.read(volume, (host) => wholeDataArea(header, host));
      await machine.map(volume, { cipher: header.cipher, masterKeys: volumeKeyOf(header), area });
    }
    await this.withEachSwap(root, async (swap, masterKeys, isEncrypted) => {
      if (!isEncrypted) {
        this.person.tell('wiping-swap');
        await machine.change(swap, (host) => encryptSwap(host, swap, masterKeys, this.operation));
      }
      await machine.map(swap, { cipher: 'AES', masterKeys, area: { start: 0, size: swap.bytes } });
    });
    machine.handOver(root.credentials);
    return this.opened.size === this.record.volumes.length ? 'encrypted' : 'partly-encrypted';
  }

  private async finishPlain(): Promise<Outcome> {
    // Swap comes first, while root's keys can still tell that it is ours.
    const root = this.opened.get(this.root);
    if (root) await this.withEachSwap(root, (swap) => this.machine.change(swap, (host) => makePlainSwap(host, swap)));
    for (const [volume, { credentials }] of this.opened) {
      this.person.tell('decrypting', volume.mountPoint);
      await this.convert(volume, (host) => decryptOn(host, { credentials }, this.operation));
    }
    return this.volumes.length === this.record.volumes.length ? 'decrypted' : 'partly-encrypted';
  }
}

const asMiss = (error: unknown): null | Promise<never> =>
  hasCode(error, 'no-header-matched', 'header-damaged', 'not-a-volume', 'password-too-long', 'pim-out-of-range')
    ? null
    : Promise.reject(error);

/** Returns once the system can be mounted, or a hidden one's kernel is loaded. */
export async function runBootStage(
  record: SystemRecord,
  machine: EarlyMachine,
  person: Person,
  rescue?: RescueJob,
): Promise<Ending> {
  const stage = new BootStage(record, machine, person, rescue);
  try {
    return await stage.run();
  } finally {
    stage.wipe();
  }
}
