import { Field, ProgressBar } from '@fluentui/react-components';
import { useSyncExternalStore, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { entropyGathered } from '../frame/entropy';

function subscribe(onChange: () => void): () => void {
  addEventListener('mousemove', onChange);
  return () => removeEventListener('mousemove', onChange);
}

/** A bar that shows how much mouse movement has been collected. */
export function Randomness(): ReactNode {
  const { t } = useTranslation('common');
  const gathered = useSyncExternalStore(subscribe, entropyGathered);
  return (
    <Field label={t('randomness.label')} hint={t('randomness.hint')}>
      <ProgressBar thickness="large" value={gathered} color={gathered === 1 ? 'success' : 'brand'} />
    </Field>
  );
}
