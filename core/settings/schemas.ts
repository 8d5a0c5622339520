// Schemas for settings from another process. They are marked pure, so that bundles that do not use them omit zod.
import { z } from 'zod';
import { KDF_NAMES, MAX_PIM } from '../format/kdf';
import { MAX_SLOT } from '../slots/names';
import { FAVORITE_FLAGS, type Favorite } from './favorites';
import { HOT_KEY_ACTIONS, parseHotKey } from './hot-keys';
import { BACKEND_CHOICES, DEFAULT_PREFERENCES, PREFERENCE_RANGES, THEMES, type Preferences } from './preferences';

const text = (): z.ZodString =>
  z
    .string()
    .max(4096)
    .refine((value) => !value.includes('\0'));

function preferenceChanges(): z.ZodType<Partial<Preferences>> {
  const plain = Object.entries(DEFAULT_PREFERENCES).map(([name, value]) => [
    name,
    typeof value === 'boolean' ? z.boolean() : text(),
  ]);
  const numbers = Object.entries(PREFERENCE_RANGES).map(([name, { min, max }]) => [name, z.int().min(min).max(max)]);
  const shape: z.ZodRawShape = {
    ...Object.fromEntries([...plain, ...numbers]),
    backend: z.enum(BACKEND_CHOICES),
    theme: z.enum(THEMES),
    defaultKdf: z.enum(['auto', ...KDF_NAMES]),
    hotKeys: z.partialRecord(z.enum(HOT_KEY_ACTIONS), text().refine(parseHotKey).optional()),
  };
  return z.strictObject(shape).partial();
}

function favorite(): z.ZodType<Favorite> {
  return z
    .strictObject({
      ...Object.fromEntries(FAVORITE_FLAGS.map((flag) => [flag, z.boolean()])),
      slot: z.int().min(1).max(MAX_SLOT),
      directory: text().startsWith('/'),
      deviceOnly: z.boolean(),
      label: text(),
      volumeId: z.string().regex(/^[0-9a-f]{64}$/i),
      pim: z.int().min(0).max(MAX_PIM),
      kdf: z.enum(KDF_NAMES),
      backupDestination: text().startsWith('/'),
      backupTime: z.int().min(0),
      otherAttributes: z.record(z.string(), text()),
    })
    .partial()
    .extend({ path: text().min(1) });
}

export const preferenceChangesSchema = /* @__PURE__ */ preferenceChanges();
export const favoriteSchema = /* @__PURE__ */ favorite();
