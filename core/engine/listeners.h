#pragma once

#include <vector>

#include "core/engine/record.h"

namespace reprise {

// Passes each change on to any number of listeners. Not thread-safe.
class Listeners final : public ChangeListener {
 public:
  void Add(ChangeListener& listener) { listeners_.push_back(&listener); }
  void Remove(ChangeListener& listener) { std::erase(listeners_, &listener); }

  void OnChanged(const Digest& key) override {
    for (ChangeListener* listener : listeners_) listener->OnChanged(key);
  }
  void OnAnswered(const Digest& key) override {
    for (ChangeListener* listener : listeners_) listener->OnAnswered(key);
  }
  void OnPurged(const Purge& purge, Origin origin) override {
    for (ChangeListener* listener : listeners_) listener->OnPurged(purge, origin);
  }
  void OnPinned() override {
    for (ChangeListener* listener : listeners_) listener->OnPinned();
  }
  void OnUnpinned(const Purge& purge) override {
    for (ChangeListener* listener : listeners_) listener->OnUnpinned(purge);
  }

 private:
  std::vector<ChangeListener*> listeners_;
};

}  // namespace reprise
