import type { ReactNode } from 'react';
import { MenuBar } from './MenuBar';

export default function MainWindow(): ReactNode {
  return (
    <main>
      <MenuBar />
    </main>
  );
}
